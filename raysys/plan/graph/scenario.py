"""What every carrier offers, and how passengers respond."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from raysys.plan.objectives.response import ResponseParameters


@dataclass(frozen=True)
class Scenario:
    """The arrays have an entry for each row of the base table."""

    flights: np.ndarray
    gauge: np.ndarray  # a flight's seats, over the base's
    cost: np.ndarray  # a flight's cost, over the base's
    fares: np.ndarray
    response: ResponseParameters
    memo: dict[Any, Any] = field(default_factory=dict)  # what a builder has worked out from it

    @property
    def effective_flights(self) -> np.ndarray:
        """The flights at the base's gauge that would attract as many passengers."""
        return self.flights * self.gauge**self.response.gauge_weight
