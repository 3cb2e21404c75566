"""The numbers that say how passengers and fares respond to a schedule."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from raysys.assumptions import (
    LAUNCH_HIGH,
    LAUNCH_LOW,
    LEAST_SERVICE,
    OWN_FARE_RATIO,
    SPILL_POWER,
)
from raysys.settings.schema import DemandSettings


class FareResponse(NamedTuple):
    """Tensors where they are being varied."""

    elasticity: Tensor | float  # of a market's demand, in its fare
    power: Tensor | float  # of a market's fare, in its demand for each seat

    @property
    def holds_fares_still(self) -> bool:
        return not isinstance(self.power, Tensor) and self.power == 0

    @property
    def settled_power(self) -> Tensor | float:
        """Of the fare in the pressure on seats, once demand has answered to that fare.

        It solves fare = (pressure x fare^elasticity)^power.
        """
        return self.power / (1 - self.power * self.elasticity)

    def fare_index(self, demand: Tensor, seats: Tensor) -> Tensor:
        """A market's fare over the base's, from its demand at the base's fare and its seats, each
        over the base's too.
        """
        return torch.exp(self.settled_power * torch.log(demand / seats))


def bounded_service(service: Tensor, most: Tensor | float) -> Tensor:
    """Beyond these bounds, a market's service or seats move its fare no further."""
    return service.clamp_min(LEAST_SERVICE).clamp_max(most)


class End(NamedTuple):
    """One end of a gain's range, or its middle."""

    elasticity: float
    launch_factor: float = 1.0  # on the demand for a leg that is not flown today


def ends_of_range(demand: DemandSettings) -> tuple[End, End, End]:
    """The low end, the middle and the high end."""
    return End(demand.low, LAUNCH_LOW), End(demand.elasticity), End(demand.high, LAUNCH_HIGH)


def cautious_ends(demand: DemandSettings) -> list[End]:
    """A cut is worst at the high elasticity, and an addition at the low."""
    return [End(demand.low, LAUNCH_LOW), End(demand.high, LAUNCH_LOW)]


@dataclass(frozen=True)
class ResponseParameters:
    elasticity: float  # of a market's demand, in its service
    gauge_weight: float  # what seats added by gauge attract, against seats added by flights
    spill_power: float  # see shares/spill.py
    fare_elasticity: float
    fare_response: float
    launch_factor: float = 1.0

    @staticmethod
    def of(demand: DemandSettings) -> "ResponseParameters":
        return ResponseParameters(
            elasticity=demand.elasticity,
            gauge_weight=demand.gauge_weight,
            spill_power=SPILL_POWER,
            fare_elasticity=demand.fare_elasticity,
            fare_response=demand.fare_response,
        )

    @property
    def fares(self) -> FareResponse:
        return FareResponse(self.fare_elasticity, self.fare_response)

    @property
    def own_fare_elasticity(self) -> float:
        """Of a service's QSI, in its own fare. At zero, the share model's own response holds."""
        return OWN_FARE_RATIO * self.fare_elasticity


class Draws(NamedTuple):
    """D other plausible responses, for n planned legs."""

    spill_power: np.ndarray  # [D]
    share_scale: np.ndarray  # [D, n] a factor on the share model's response
    gauge_weight: np.ndarray  # [D]
    fare_elasticity: np.ndarray  # [D]
    fare_response: np.ndarray  # [D]
    launch_factor: np.ndarray  # [D, n]
