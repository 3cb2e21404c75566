"""The numbers that say how passengers respond to a schedule."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from raysys.assumptions import SPILL_POWER
from raysys.settings.schema import DemandSettings


@dataclass(frozen=True)
class ResponseParameters:
    elasticity: float  # of a market's demand, in its service
    gauge_weight: float  # what seats added by gauge attract, against seats added by flights
    spill_power: float  # see shares/spill.py

    @staticmethod
    def of(demand: DemandSettings) -> "ResponseParameters":
        return ResponseParameters(
            elasticity=demand.elasticity,
            gauge_weight=demand.gauge_weight,
            spill_power=SPILL_POWER,
        )


class Draws(NamedTuple):
    """D other plausible responses, for n planned legs."""

    spill_power: np.ndarray  # [D]
    share_scale: np.ndarray  # [D, n] a factor on the share model's response
    gauge_weight: np.ndarray  # [D]
