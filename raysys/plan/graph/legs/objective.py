"""A leg-based plan's value. Legs affect each other only through the paper's network features."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import pandas as pd
import torch
from torch import Tensor

from raysys.plan.graph.legs.graph import LegGraph
from raysys.plan.objectives.flight_values import FlightValues
from raysys.plan.objectives.metrics import Metric
from raysys.plan.objectives.protocols import DECIMALS
from raysys.plan.objectives.response import Draws
from raysys.plan.objectives.supply import Supply
from raysys.shares.response import ALL, Routes


@dataclass(frozen=True)
class LegObjective:
    graph: LegGraph
    varied: Callable[[Draws], LegGraph]  # which maps [B, n] to [D, B, n]
    routes: pd.DataFrame  # the planned rows of the base table
    now: Tensor  # [n] flights
    per_passenger: Tensor  # [n]
    flights: FlightValues
    elasticity: float
    worst_of: tuple[tuple[float, Tensor], ...] = ()  # elasticities, and what makes the base agree

    @property
    def device(self) -> torch.device:
        return self.graph.device

    @property
    def is_separable(self) -> bool:
        return not self.graph.response.uses_network

    def at(self, elasticity: float) -> "LegObjective":
        return replace(self, elasticity=elasticity)

    def of(self, metric: Metric) -> "LegObjective":
        return replace(
            self,
            per_passenger=torch.tensor(metric.per_passenger(self.routes), device=self.device),
            flights=FlightValues.of(metric, self.routes, self.device),
        )

    def quick(self) -> "LegObjective":
        return replace(self, graph=replace(self.graph, response=self.graph.response.quick))

    def worst_case(self, elasticities: Sequence[float]) -> "LegObjective":
        network = self.graph.network(self.now)
        usual, *ends = self._values_at(
            [self.elasticity, *elasticities], Supply(self.now), network, ALL
        )
        return replace(
            self, worst_of=tuple(zip(elasticities, [usual - e for e in ends], strict=True))
        )

    def _values_at(
        self, elasticities: Sequence[float], supply: Supply, network: Tensor, routes: Routes
    ) -> list[Tensor]:
        per_passenger = self.per_passenger[routes]
        flying = self.flights.alone(supply, routes)
        carried = self.graph.carried_at(elasticities, supply, network, routes)
        return [per_passenger * passengers + flying for passengers in carried]

    def value(self, supply: Supply, network: Tensor, routes: Routes = ALL) -> Tensor:
        if not self.worst_of:
            return self._values_at([self.elasticity], supply, network, routes)[0]
        elasticities, shifts = zip(*self.worst_of, strict=True)
        ends = self._values_at(elasticities, supply, network, routes)
        return reduce(torch.minimum, (e + s[routes] for e, s in zip(ends, shifts, strict=True)))

    def values(self, supply: Supply) -> Tensor:
        return self.value(supply, self.graph.network(supply.flights)) + self.flights.sharing(supply)

    def passengers(self, supply: Supply) -> Tensor:
        return self.around(supply).passengers(supply)

    def around(self, supply: Supply) -> "_Local":
        return _Local(self, supply)

    def credit(self, plan: Supply) -> Tensor:
        """A leg's effect on others, through the network, is its slope halfway to the plan."""
        halfway = ((self.now + plan.flights) / 2).requires_grad_()
        network = self.graph.network(halfway)
        before, after = (self.value(supply, network) for supply in (Supply(self.now), plan))
        (slopes,) = torch.autograd.grad((before + after).sum() / 2, halfway)
        elsewhere = slopes * (plan.flights - self.now)
        return (after - before + elsewhere + self.flights.sharing(plan)).detach()

    def varied_gains(self, plan: Supply, draws: Draws, elasticities: Sequence[float]) -> Tensor:
        varied = self.varied(draws)
        before, after = (
            torch.cat(varied.carried_at(elasticities, one, self.graph.network(one.flights)), 1)
            for one in (Supply(self.now), plan)
        )
        won = (after - before).round(decimals=DECIMALS)
        flying = self.flights.together(plan) - self.flights.together(Supply(self.now))
        return torch.stack([won.sum(2), won @ self.per_passenger + flying.sum()])


@dataclass(frozen=True)
class _Local:
    """With the network features as they are at `centre`, and linear in them."""

    objective: LegObjective
    centre: Supply

    @cached_property
    def _network(self) -> tuple[Tensor, Tensor]:
        varied = self.centre.flights.detach().requires_grad_(self.centre.flights.dim() == 1)
        return varied, self.objective.graph.network(varied)

    @cached_property
    def slopes(self) -> Tensor:
        varied, network = self._network
        (slopes,) = torch.autograd.grad(self.objective.value(self.centre, network).sum(), varied)
        # A route with no flights is outside the network, where the features jump and have no slope.
        return torch.where(self.centre.flights > 0, slopes, 0.0)

    def _features(self, routes: Routes) -> Tensor:
        return self._network[1].detach()[..., routes, :]

    def value(self, supply: Supply, routes: Routes = ALL) -> Tensor:
        return self.objective.value(supply, self._features(routes), routes)

    def direct(self, supply: Supply) -> Tensor:
        return self.value(supply)

    def passengers(self, supply: Supply, routes: Routes = ALL) -> Tensor:
        objective = self.objective
        network = self._features(routes)
        return objective.graph.carried_at([objective.elasticity], supply, network, routes)[0]
