"""What an objective offers, with or without connections. Shapes are as in supply.py."""

from collections.abc import Sequence
from typing import Protocol

import torch
from torch import Tensor

from raysys.plan.objectives.metrics import Metric
from raysys.plan.objectives.response import Draws, End
from raysys.plan.objectives.supply import Supply
from raysys.shares.response import ALL, Routes

DECIMALS = 7  # of a gain; the same flights, elsewhere in a batch, differ in their last bits


class Separable(Protocol):
    """An objective near one schedule, as a sum of each leg's value when it alone changes."""

    @property
    def slopes(self) -> Tensor:
        """[n] what one more flight wins elsewhere, beyond `value`."""

    def value(self, supply: Supply, routes: Routes = ALL) -> Tensor:
        """[..., n]. At that schedule they add up to the objective's value."""


class LocalModel(Separable, Protocol):
    def passengers(self, supply: Supply, routes: Routes = ALL) -> Tensor:
        """[..., n] on the leg."""

    def direct(self, supply: Supply) -> Tensor:
        """[..., n] the part of `value` that falls on the leg itself."""


class Objective(Protocol):
    @property
    def device(self) -> torch.device:
        """Where its tensors are."""

    def values(self, supply: Supply) -> Tensor:
        """Terms that add up to its value: one for each planned leg, and any others after them."""

    def around(self, supply: Supply) -> Separable:
        """For one schedule."""


class ExpectedObjective(Objective, Protocol):
    """A metric's worth of the passengers and the flights, at one elasticity."""

    @property
    def is_separable(self) -> bool:
        """Whether no leg's flights move another's passengers."""

    def around(self, supply: Supply) -> LocalModel: ...

    def passengers(self, supply: Supply) -> Tensor:
        """[..., n]"""

    def at(self, end: End) -> "ExpectedObjective": ...

    def of(self, metric: Metric) -> "ExpectedObjective": ...

    def quick(self) -> "ExpectedObjective":
        """For searching, where single precision is enough."""

    def fare_index(self, supply: Supply) -> Tensor:
        """[n] the fare in each leg's nonstop market over the base's, before any given fare."""

    def worst_case(self, ends: Sequence[End]) -> Objective:
        """The base's value, plus each leg's change at the worst of the ends."""

    def credit(self, plan: Supply) -> Tensor:
        """[n] the part of the gain over the base that is due to each leg's change."""

    def rivals_gain(self, plan: Supply) -> Tensor:
        """[n] what each leg's change, alone, adds to the rivals' demand."""

    def varied_gains(self, plan: Supply, draws: Draws, elasticities: Sequence[float]) -> Tensor:
        """[2, D, elasticities] the gain over the base, in passengers and in value."""
