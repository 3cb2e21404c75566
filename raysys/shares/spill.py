"""The spill curve, carried = (demand^-p + seats^-p)^(-1/p), for arrays and tensors alike."""

from typing import Any

import numpy as np

from raysys.assumptions import FULLEST_INVERTED

TINY = 1e-9


def accepted(demand: Any, seats: Any, power: Any) -> Any:
    """The fraction of the demand that gets a seat."""
    return (1 + ((demand + TINY) / (seats + TINY)) ** power) ** (-1 / power)


def accepted_at(load: np.ndarray, power: Any) -> np.ndarray:
    """The same fraction, from the load that results. A full load would imply boundless demand."""
    return (1 - load.clip(max=FULLEST_INVERTED) ** power) ** (1 / power)


def load_correction(load: np.ndarray, power: Any) -> np.ndarray:
    """The factor on `accepted` that reproduces the load: above 1 only beyond FULLEST_INVERTED."""
    return (1 - load.clip(max=FULLEST_INVERTED) ** power + load**power) ** (1 / power)
