"""A leg-based plan's value. Legs affect each other only through the paper's network features."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from raysys.plan.graph.legs.graph import LegGraph, LegOutcome
from raysys.plan.objectives.flight_values import FlightValues
from raysys.plan.objectives.metrics import Metric, for_rows
from raysys.plan.objectives.protocols import DECIMALS
from raysys.plan.objectives.response import Draws, End
from raysys.plan.objectives.supply import Supply
from raysys.shares.response import ALL, Routes


def leg_passenger_values(metric: Metric, routes: pd.DataFrame, device: torch.device) -> Tensor:
    """[2, n] the part of a passenger's value that is fixed, and the part that moves with fares."""
    parts = [for_rows(metric.per_boarding, routes), metric.of_revenue(routes)]
    return torch.tensor(np.array(parts), device=device)


@dataclass(frozen=True)
class LegObjective:
    graph: LegGraph
    varied: Callable[[Draws], LegGraph]  # which maps [B, n] to [D, B, n]
    routes: pd.DataFrame  # the planned rows of the base table
    now: Tensor  # [n] flights
    per_passenger: Tensor  # as `leg_passenger_values`
    flights: FlightValues
    end: End
    worst_of: tuple[tuple[End, Tensor], ...] = ()  # ends, and what makes the base agree

    @property
    def device(self) -> torch.device:
        return self.graph.device

    @property
    def is_separable(self) -> bool:
        return not self.graph.response.uses_network

    def at(self, end: End) -> "LegObjective":
        return replace(self, end=end)

    def of(self, metric: Metric) -> "LegObjective":
        return replace(
            self,
            per_passenger=leg_passenger_values(metric, self.routes, self.device),
            flights=FlightValues.of(metric, self.routes, self.device),
        )

    def quick(self) -> "LegObjective":
        return replace(self, graph=replace(self.graph, response=self.graph.response.quick))

    def worst_case(self, ends: Sequence[End]) -> "LegObjective":
        network = self.graph.network(self.now)
        usual, *at_ends = self._values_at([self.end, *ends], Supply(self.now), network, ALL)
        shifts = [usual - values for values in at_ends]
        return replace(self, worst_of=tuple(zip(ends, shifts, strict=True)))

    def _of_passengers(self, outcome: LegOutcome, routes: Routes = ALL) -> Tensor:
        fixed, of_revenue = self.per_passenger[:, routes]
        return (fixed + of_revenue * outcome.fare_index) * outcome.passengers

    def _values_at(
        self, ends: Sequence[End], supply: Supply, network: Tensor, routes: Routes
    ) -> list[Tensor]:
        flying = self.flights.alone(supply, routes)
        outcomes = self.graph.outcomes(ends, supply, network, routes)
        return [self._of_passengers(outcome, routes) + flying for outcome in outcomes]

    def value(self, supply: Supply, network: Tensor, routes: Routes = ALL) -> Tensor:
        if not self.worst_of:
            return self._values_at([self.end], supply, network, routes)[0]
        ends, shifts = zip(*self.worst_of, strict=True)
        at_ends = self._values_at(ends, supply, network, routes)
        shifted = (values + shift[routes] for values, shift in zip(at_ends, shifts, strict=True))
        return reduce(torch.minimum, shifted)

    def fare_index(self, supply: Supply) -> Tensor:
        (outcome,) = self.graph.outcomes([self.end], supply, self.graph.network(supply.flights))
        return torch.ones_like(outcome.passengers) * outcome.fare_index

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

    def rivals_gain(self, plan: Supply) -> Tensor:
        network = self.graph.network(self.now)
        before = self.graph.rivals_demand(self.end, Supply(self.now), network)
        return self.graph.rivals_demand(self.end, plan, network) - before

    def varied_gains(self, plan: Supply, draws: Draws, elasticities: Sequence[float]) -> Tensor:
        varied = self.varied(draws)
        ends = [End(elasticity) for elasticity in elasticities]

        def totals(supply: Supply) -> Tensor:
            """[2, D, elasticities, n] passengers and value."""
            outcomes = varied.outcomes(ends, supply, self.graph.network(supply.flights))
            passengers = torch.cat([outcome.passengers for outcome in outcomes], 1)
            values = torch.cat([self._of_passengers(outcome) for outcome in outcomes], 1)
            return torch.stack([passengers, values + self.flights.together(supply)])

        return (totals(plan) - totals(Supply(self.now))).round(decimals=DECIMALS).sum(-1)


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
        return objective.graph.outcomes([objective.end], supply, network, routes)[0].passengers
