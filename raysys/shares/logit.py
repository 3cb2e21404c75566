"""Sums and shares within markets."""

import numpy as np


def market_sums(values: np.ndarray, market: np.ndarray) -> np.ndarray:
    """For each row, the sum over its market."""
    return np.bincount(market, values)[market]


def shares_of(utility: np.ndarray, market: np.ndarray) -> np.ndarray:
    """The multinomial logit within each market."""
    best = np.full(market.max(initial=0) + 1, -np.inf)
    np.maximum.at(best, market, utility)
    attraction = np.exp(utility - best[market])
    return attraction / market_sums(attraction, market)
