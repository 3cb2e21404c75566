"""A range for a plan's gain, from scoring the plan under other plausible responses."""

import numpy as np
import torch

from raysys.plan.market.assembly import Market, Scene
from raysys.plan.rules.limits import Problem
from raysys.shares.anchored.model import Anchored
from raysys.shares.anchored.shared_weights import PRIOR_ELASTICITY_ERROR

DRAWS = 50
# Assumed, since the data cannot show them: how far correlation misses cause, how routes
# differ in their response, and how sharply flights spill as they fill.
CAUSAL_ERROR, ROUTE_SPREAD, SPILL_POWERS = 0.1, 0.15, (3.5, 8.0)


def gain_range(
    market: Market, problem: Problem, flights: np.ndarray, scene: Scene
) -> tuple[float, float]:
    """The 10th and 90th percentiles of the passengers gained over today's schedule."""
    shares, carrier = market.shares, problem.routes["carrier"].iloc[0]
    fitted = (
        shares.common.elasticity_error if isinstance(shares, Anchored) else PRIOR_ELASTICITY_ERROR
    )
    rng, both = np.random.default_rng(0), market.tensor(np.array([problem.now, flights]))
    network, gains = market.influence(carrier, scene).network(both), []
    for _ in range(DRAWS):
        response = rng.lognormal(0, np.hypot(fitted, CAUSAL_ERROR)) * rng.lognormal(
            0, ROUTE_SPREAD, len(flights)
        )
        power = np.exp(rng.uniform(*np.log(SPILL_POWERS)))
        gains.append(
            market.influence(carrier, scene, power, response).carried(both, network).sum(1).diff()
        )
    low, high = np.quantile(torch.cat(gains).cpu().numpy(), [0.1, 0.9])
    return float(low), float(high)
