"""Plans scored by the simulator's hidden truth, beside plans made from the truth itself."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from raysys.model.fitted import fit_model
from raysys.panel.format import SERVICE
from raysys.plan.optimizers.curves import totals
from raysys.plan.optimizers.solve import solve
from raysys.plan.planner import Planner, Question
from raysys.plan.preflight import checked_problem
from raysys.settings import Settings
from raysys.shares.response import ALL, Routes
from raysys.simulator.market import Simulation, departures, simulate_from
from raysys.simulator.truth import true_passengers

SEEDS = (0, 1, 2)


@dataclass(frozen=True)
class TrueObjective:
    """One carrier's true passengers, in the form that the optimizers climb."""

    simulation: Simulation
    own: Tensor  # [n] positions among the simulation's services
    today: Tensor  # [S] flights
    today_departures: Tensor  # [S]
    device = torch.device("cpu")

    @staticmethod
    def of(simulation: Simulation, routes: pd.DataFrame) -> "TrueObjective":
        services = simulation.services
        own = services.set_index(SERVICE).index.get_indexer(routes.set_index(SERVICE).index)
        today = torch.tensor(services["flights"].to_numpy())
        return TrueObjective(simulation, torch.tensor(own), today, departures(services, today))

    def network(self, flights: Tensor) -> Tensor:
        everyone = _with(self.today, self.own, flights)
        return departures(self.simulation.services, everyone)[..., self.own, None]

    def value(self, flights: Tensor, network: Tensor, routes: Routes = ALL) -> Tensor:
        own = self.own[routes]
        hubs = _with(self.today_departures, own, network[..., 0])
        return true_passengers(self.simulation.truth, _with(self.today, own, flights), hubs)[
            ..., own
        ]


def _with(everyone: Tensor, positions: Tensor, values: Tensor) -> Tensor:
    return everyone.expand(*values.shape[:-1], -1).index_copy(-1, positions, values)


def true_gains(settings: Settings) -> list[dict[str, Any]]:
    """For each carrier, the gain that its plan promised and delivered, and the best possible."""
    simulation = simulate_from(settings)
    planner, question, gains = (
        Planner(fit_model(simulation.panel, settings)),
        Question(settings),
        [],
    )
    for carrier in planner.carriers(question):
        plan = planner.plan(carrier, question)
        problem = checked_problem(planner.market(question)[0].rows, carrier, settings)
        truth, change = (
            TrueObjective.of(simulation, problem.routes),
            np.zeros((2, len(problem.low))),
        )
        change[1, problem.lever] = plan.table["flights_plan"] - plan.table["flights_now"]
        today, planned = totals(truth, problem, change)
        gains.append(
            {
                "carrier": carrier,
                "promised": plan.summary.passengers_plan - plan.summary.passengers_now,
                "promised_range": plan.summary.gain_range,
                "delivered": planned - today,
                "possible": solve(truth, problem, settings.optimizer).value - today,
            }
        )
    return gains


def against_truth(_: Path) -> dict[str, Any]:
    gains = [gain | {"seed": seed} for seed in SEEDS for gain in true_gains(Settings(seed=seed))]
    won = [gain["delivered"] / gain["possible"] for gain in gains]
    promised = [gain["promised"] / gain["delivered"] for gain in gains]
    return {
        "delivered_over_possible": [min(won), max(won)],
        "promised_over_delivered": [min(promised), max(promised)],
        "plans": gains,
    }
