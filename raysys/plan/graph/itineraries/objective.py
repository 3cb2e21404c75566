"""A plan's value with connections. Shapes are as in flow_graph.py."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from raysys.plan.graph.itineraries.graph import Carried, ItineraryGraph, pick
from raysys.plan.graph.itineraries.local import LocalApproximation, UnitValues, local_model
from raysys.plan.objectives.metrics import METRICS, Metric
from raysys.plan.objectives.protocols import DECIMALS, Draws, Separable
from raysys.plan.objectives.supply import Supply
from raysys.shares.response import ALL, Routes
from raysys.shares.spill import accepted_at, lift_at
from raysys.system.devices import batch_cells


@dataclass(frozen=True)
class CarrierFlows:
    """One carrier's graph in one scenario, with what is worked out only once for it."""

    graph: ItineraryGraph
    legs: pd.DataFrame  # [L] its rows of the base table
    itineraries: pd.DataFrame  # [L + K] first and second among those, market, and fare
    worth: Callable[[Metric], UnitValues]
    now: Supply
    outside: Tensor  # [L] 1 for the legs that are not planned
    at_base: dict[tuple[Metric, float], Tensor] = field(default_factory=dict)  # [L] values
    near_base: dict[tuple[Metric, float], LocalApproximation] = field(default_factory=dict)


@dataclass(frozen=True)
class ItineraryObjective:
    """After the planned legs' values comes one more: the change on all the carrier's other legs."""

    flows: CarrierFlows
    metric: Metric
    elasticity: float
    is_separable = False

    @property
    def device(self) -> torch.device:
        return self.flows.graph.device

    def at(self, elasticity: float) -> "ItineraryObjective":
        return replace(self, elasticity=elasticity)

    def of(self, metric: Metric) -> "ItineraryObjective":
        return replace(self, metric=metric)

    def quick(self) -> "ItineraryObjective":
        return self

    def worst_case(self, elasticities: Sequence[float]) -> "WorstCaseObjective":
        models = [self.at(e)._near_base for e in (self.elasticity, *elasticities)]
        return WorstCaseObjective(self, models, [m.value(self.flows.now) for m in models])

    def carried(self, supply: Supply) -> Carried:
        return self.flows.graph.carried(supply, self.elasticity)

    def leg_values(self, carried: Carried) -> Tensor:
        """[..., L] the passengers' worth, prorated."""
        worth, (local, through) = self.flows.worth(self.metric), carried
        return self.flows.graph.on_legs(
            local * worth.nonstop, through * worth.first, through * worth.second
        )

    @property
    def _at_base(self) -> Tensor:
        key, known = (self.metric, self.elasticity), self.flows.at_base
        if key not in known:
            known[key] = self.leg_values(self.carried(self.flows.now))
        return known[key]

    @property
    def _near_base(self) -> LocalApproximation:
        key, known = (self.metric, self.elasticity), self.flows.near_base
        if key not in known:
            known[key] = self._local(self.flows.now)
        return known[key]

    def _legs(self, supply: Supply) -> Tensor:
        """A batch goes in parts, since each schedule fills the whole graph."""
        size = max(1, batch_cells(self.device) // len(self.flows.itineraries))
        if supply.flights.dim() != 2 or len(supply.flights) <= size:
            return self.leg_values(self.carried(supply))
        parts = zip(*(column.split(size) for column in supply if column is not None), strict=True)
        return torch.cat([self.leg_values(self.carried(Supply(*part))) for part in parts])

    def values(self, supply: Supply) -> Tensor:
        return self._terms(supply, self._legs(supply))

    def values_of(self, supply: Supply, carried: Carried) -> Tensor:
        """`values`, where the passengers are at hand."""
        return self._terms(supply, self.leg_values(carried))

    def _terms(self, supply: Supply, legs: Tensor) -> Tensor:
        planned = self.flows.graph.at.planned
        flying = self.flows.worth(self.metric).flight[planned] * supply.at_base_cost()
        outside = (legs - self._at_base) @ self.flows.outside
        return torch.cat([pick(legs, planned) + flying, outside[..., None]], -1)

    def passengers(self, supply: Supply) -> Tensor:
        return pick(self.of(METRICS["carried"])._legs(supply), self.flows.graph.at.planned)

    def around(self, supply: Supply) -> LocalApproximation:
        moved = (supply.at_base_gauge() != self.flows.now.flights) | (
            supply.flights != self.flows.now.flights
        )
        return self._local(supply) if moved.any() else self._near_base

    def _local(self, supply: Supply) -> LocalApproximation:
        values = self.values(supply)
        shared = values[:-1] + values[-1] / (len(values) - 1)
        return local_model(
            self.flows.graph, self.flows.worth(self.metric), supply, self.elasticity, shared
        )

    def _gain(self, plan: Supply) -> Tensor:
        return (self.values(plan) - self.values(self.flows.now)).round(decimals=DECIMALS).sum()

    def credit(self, plan: Supply) -> Tensor:
        """Each change as if alone, with a part, by its size, of what they do to each other."""
        local = self._near_base
        alone = (local.value(plan) - local.value(self.flows.now)).round(decimals=DECIMALS)
        size = alone.abs() / alone.abs().sum().clamp_min(10.0**-DECIMALS)
        return alone + size * (self._gain(plan) - alone.sum())

    def varied_gains(self, plan: Supply, draws: Draws, elasticities: Sequence[float]) -> Tensor:
        """The draws move the true gain by as much as they move the changed legs' own curves."""
        legs, powers = self.flows.legs[self.flows.legs["planned"]], draws.spill_power[:, None]
        load = (legs["passengers"] / legs["seats"]).fillna(0).to_numpy()
        more = accepted_at(load) / accepted_at(load, powers)
        columns = [
            draws.response_scale,
            draws.gauge_weight[:, None],
            powers,
            lift_at(load, powers),
            more,
        ]
        scale, weight, *spill = torch.tensor(
            np.array(np.broadcast_arrays(*columns)), device=self.device
        )

        def gains(objective: ItineraryObjective) -> Tensor:
            usual = objective._near_base
            pull = replace(usual.pull, scale=scale, gauge_weight=weight)
            drawn = replace(usual, pull=pull, spill=(spill[0], spill[1], spill[2]))
            ours, theirs = (one.value(plan) - one.value(self.flows.now) for one in (usual, drawn))
            return objective._gain(plan) + (theirs - ours).round(decimals=DECIMALS).sum(1)

        both = (self.of(METRICS["carried"]), self)
        return torch.stack([torch.stack([gains(o.at(e)) for e in elasticities], 1) for o in both])


@dataclass(frozen=True)
class WorstCaseObjective:
    """The expected value, less what each leg's change, alone, loses at its worst elasticity."""

    expected: ItineraryObjective
    models: list[
        LocalApproximation
    ]  # near the base: at the expected elasticity, then at the others
    at_base: list[Tensor]  # [n] their values there

    @property
    def device(self) -> torch.device:
        return self.expected.device

    def shortfall(self, supply: Supply, routes: Routes = ALL) -> Tensor:
        ratio = self.expected.flows.graph.pull.ratio(supply, routes)
        usual, *ends = (
            model.outcome(supply, ratio, routes)[1] - now[routes]
            for model, now in zip(self.models, self.at_base, strict=True)
        )
        return usual - reduce(torch.minimum, ends)

    def values(self, supply: Supply) -> Tensor:
        return self.expected.values(supply) - torch.nn.functional.pad(
            self.shortfall(supply), (0, 1)
        )

    def around(self, supply: Supply) -> Separable:
        return _LocalWorstCase(self, self.expected.around(supply))


@dataclass(frozen=True)
class _LocalWorstCase:
    objective: WorstCaseObjective
    expected: LocalApproximation

    @property
    def slopes(self) -> Tensor:
        return self.expected.slopes

    def value(self, supply: Supply, routes: Routes = ALL) -> Tensor:
        return self.expected.value(supply, routes) - self.objective.shortfall(supply, routes)
