"""A plan's value with connections. Shapes are as in graph.py."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from raysys.plan.graph.itineraries.graph import Carried, ItineraryGraph, pick
from raysys.plan.graph.itineraries.local import LocalApproximation, Varied, approximate
from raysys.plan.graph.itineraries.rivals import rivals_gain
from raysys.plan.graph.itineraries.unit_values import UnitValues
from raysys.plan.objectives.metrics import METRICS, Metric
from raysys.plan.objectives.protocols import DECIMALS, Separable
from raysys.plan.objectives.response import Draws, End, FareResponse, ResponseParameters
from raysys.plan.objectives.supply import Supply
from raysys.shares.response import ALL, Routes
from raysys.shares.spill import accepted_at, load_correction
from raysys.system.devices import batch_cells

KEPT_EVALUATIONS = 8
Key = tuple[Metric, ResponseParameters]


@dataclass(frozen=True)
class CarrierFlows:
    """One carrier's graph in one scenario, with what is worked out only once for it."""

    graph: ItineraryGraph
    legs: pd.DataFrame  # [L] its rows of the base table
    itineraries: pd.DataFrame  # [L + K] first and second among those, market, and fare
    unit_values: Callable[[Metric], UnitValues]
    now: Supply
    unplanned: Tensor  # [L] 1 for the legs that are not planned
    at_base: dict[Key, Tensor] = field(default_factory=dict)  # [L] values
    near_base: dict[Key, LocalApproximation] = field(default_factory=dict)
    recent: deque[tuple[Supply, ResponseParameters, Carried]] = field(
        default_factory=lambda: deque(maxlen=KEPT_EVALUATIONS)
    )


@dataclass(frozen=True)
class ItineraryObjective:
    """After the planned legs' values comes one more: the change on all the carrier's other legs."""

    flows: CarrierFlows
    metric: Metric
    response: ResponseParameters
    is_separable = False

    @property
    def device(self) -> torch.device:
        return self.flows.graph.device

    def at(self, end: End) -> "ItineraryObjective":
        return replace(self, response=replace(self.response, **end._asdict()))

    def of(self, metric: Metric) -> "ItineraryObjective":
        return replace(self, metric=metric)

    def quick(self) -> "ItineraryObjective":
        return self

    def worst_case(self, ends: Sequence[End]) -> "WorstCaseObjective":
        models = [self._near_base, *(self.at(end)._near_base for end in ends)]
        return WorstCaseObjective(self, models, [model.value(self.flows.now) for model in models])

    def carried(self, supply: Supply) -> Carried:
        """A review asks for the same schedules under many metrics, so the last few are kept."""
        if supply.flights.dim() > 1 or supply.flights.requires_grad:
            return self.flows.graph.carried(supply, self.response)
        recent = self.flows.recent
        for known, response, carried in recent:
            if known is supply and response == self.response:
                return carried
        carried = self.flows.graph.carried(supply, self.response)
        recent.append((supply, self.response, carried))
        return carried

    def leg_values(self, carried: Carried) -> Tensor:
        """[..., L] the passengers' value, prorated to their legs."""
        local, connecting, fare_index = carried
        unit = self.flows.unit_values(self.metric).at_fares(fare_index, self.flows.graph.topology)
        return self.flows.graph.on_legs(
            local * unit.nonstop, connecting * unit.first, connecting * unit.second
        )

    @property
    def _at_base(self) -> Tensor:
        key = (self.metric, self.response)
        if key not in self.flows.at_base:
            self.flows.at_base[key] = self.leg_values(self.carried(self.flows.now))
        return self.flows.at_base[key]

    @property
    def _near_base(self) -> LocalApproximation:
        key = (self.metric, self.response)
        if key not in self.flows.near_base:
            self.flows.near_base[key] = self._approximated(self.flows.now)
        return self.flows.near_base[key]

    def _batched_leg_values(self, supply: Supply) -> Tensor:
        """A large batch is split, since each schedule fills the whole graph."""
        size = max(1, batch_cells(self.device) // len(self.flows.itineraries))
        if supply.flights.dim() != 2 or len(supply.flights) <= size:
            return self.leg_values(self.carried(supply))
        if size == 1:  # a schedule without a batch dimension is evaluated faster
            rows = zip(*(column for column in supply if column is not None), strict=True)
            return torch.stack([self.leg_values(self.carried(Supply(*row))) for row in rows])
        columns = [column.split(size) for column in supply if column is not None]
        batches = [Supply(*batch) for batch in zip(*columns, strict=True)]
        return torch.cat([self.leg_values(self.carried(batch)) for batch in batches])

    def values(self, supply: Supply) -> Tensor:
        return self._terms(supply, self._batched_leg_values(supply))

    def values_of(self, supply: Supply, carried: Carried) -> Tensor:
        """`values`, where the passengers are at hand."""
        return self._terms(supply, self.leg_values(carried))

    def _terms(self, supply: Supply, leg_values: Tensor) -> Tensor:
        planned = self.flows.graph.topology.planned
        flying = self.flows.unit_values(self.metric).flights.together(supply)
        unplanned = (leg_values - self._at_base) @ self.flows.unplanned
        return torch.cat([pick(leg_values, planned) + flying, unplanned[..., None]], -1)

    def passengers(self, supply: Supply) -> Tensor:
        aboard = self.of(METRICS["carried"])._batched_leg_values(supply)
        return pick(aboard, self.flows.graph.topology.planned)

    def fare_index(self, supply: Supply) -> Tensor:
        topology = self.flows.graph.topology
        return self.carried(supply).fare_index[topology.leg_market[topology.planned]]

    def _is_changed(self, supply: Supply) -> Tensor:
        now = self.flows.now.flights
        return (supply.at_base_gauge() != now) | (supply.flights != now)

    def around(self, supply: Supply) -> LocalApproximation:
        return self._approximated(supply) if self._is_changed(supply).any() else self._near_base

    def _approximated(self, supply: Supply) -> LocalApproximation:
        values = self.values(supply)
        by_leg = values[:-1] + values[-1] / (len(values) - 1)
        unit = self.flows.unit_values(self.metric)
        return approximate(self.flows.graph, unit, supply, self.response, by_leg)

    def _gain(self, plan: Supply) -> Tensor:
        return (self.values(plan) - self.values(self.flows.now)).round(decimals=DECIMALS).sum()

    def credit(self, plan: Supply) -> Tensor:
        """Each change's gain on its own. What changes do to each other is shared by their size."""
        local = self._near_base
        alone = (local.value(plan) - local.value(self.flows.now)).round(decimals=DECIMALS)
        size = alone.abs() / alone.abs().sum().clamp_min(10.0**-DECIMALS)
        return alone + size * (self._gain(plan) - alone.sum())

    def rivals_gain(self, plan: Supply) -> Tensor:
        return rivals_gain(self.flows.graph, self.flows.now, plan, self.response)

    def varied_gains(self, plan: Supply, draws: Draws, elasticities: Sequence[float]) -> Tensor:
        """The draws move the true gain by as much as they move the changed legs' own curves."""
        positions = np.flatnonzero(self._is_changed(plan).cpu().numpy())
        changed = torch.tensor(positions, device=self.device)
        before = self.flows.now.on(changed)
        after = plan.on(changed)
        legs = self.flows.legs[self.flows.legs["planned"]].iloc[positions]
        load = (legs["passengers"] / legs["seats"]).fillna(0).to_numpy()
        powers = draws.spill_power[:, None]
        columns = {
            "scale": draws.share_scale[:, positions],
            "gauge_weight": draws.gauge_weight[:, None],
            "spill_power": powers,
            "load_correction": load_correction(load, powers),
            "factor": accepted_at(load, self.response.spill_power) / accepted_at(load, powers),
            "fare_elasticity": draws.fare_elasticity[:, None],
            "fare_response": draws.fare_response[:, None],
            "launch_factor": draws.launch_factor[:, positions],
        }
        whole = torch.tensor(np.array(np.broadcast_arrays(*columns.values())), device=self.device)
        draw = dict(zip(columns, whole, strict=True))
        varied = Varied(
            spill_power=draw["spill_power"],
            load_correction=draw["load_correction"],
            demand_factor=draw["factor"],
            fares=FareResponse(draw["fare_elasticity"], draw["fare_response"]),
            launch_factor=draw["launch_factor"],
        )

        def gains(objective: ItineraryObjective) -> Tensor:
            usual = objective._near_base
            qsi = replace(usual.qsi, scale=draw["scale"], gauge_weight=draw["gauge_weight"])
            drawn = replace(usual, qsi=qsi, varied=varied)
            usual_gain = usual.value(after, changed) - usual.value(before, changed)
            drawn_gain = drawn.value(after, changed) - drawn.value(before, changed)
            difference = (drawn_gain - usual_gain).round(decimals=DECIMALS).sum(1)
            return objective._gain(plan) + difference

        return torch.stack(
            [
                torch.stack([gains(objective.at(End(one))) for one in elasticities], 1)
                for objective in (self.of(METRICS["carried"]), self)
            ]
        )


@dataclass(frozen=True)
class WorstCaseObjective:
    """The expected value, less what each leg's change, alone, loses at its worst end."""

    expected: ItineraryObjective
    models: list[LocalApproximation]  # near the base; the first is at the expected elasticity
    at_base: list[Tensor]  # [n] their values there

    @property
    def device(self) -> torch.device:
        return self.expected.device

    def shortfall(self, supply: Supply, routes: Routes = ALL) -> Tensor:
        qsi_ratio = self.expected.flows.graph.qsi.ratio(supply, routes)
        usual, *ends = (
            model.outcome(supply, qsi_ratio, routes)[1] - now[routes]
            for model, now in zip(self.models, self.at_base, strict=True)
        )
        return usual - reduce(torch.minimum, ends)

    def values(self, supply: Supply) -> Tensor:
        shortfall = torch.nn.functional.pad(self.shortfall(supply), (0, 1))
        return self.expected.values(supply) - shortfall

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
