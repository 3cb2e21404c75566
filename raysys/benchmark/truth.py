"""Plans scored by the simulator's hidden truth, beside plans made from the truth itself."""

from dataclasses import dataclass
from typing import Any

import pandas as pd
import torch
from torch import Tensor

from raysys.benchmark.measure import Bench
from raysys.model.fitted import fit_model
from raysys.panel.format import SERVICE
from raysys.plan.market.objectives import values
from raysys.plan.optimizers.solve import solve
from raysys.plan.planner import Planner, Question
from raysys.plan.preflight import checked_problem
from raysys.settings import Settings
from raysys.settings_file import load_settings
from raysys.shares.response import ALL, Routes
from raysys.simulator.market import Simulation, departures, simulate_from
from raysys.simulator.truth import true_passengers

SEEDS, MONTHS, ELASTICITIES = (0, 1), 36, (0.0, 0.15, 0.4, 0.8, 1.0)
KINDS: dict[str, dict[str, Any]] = {
    "default": {},
    "cautious": {"optimizer": {"cautious": True}},
    "planner": {"preset": "planner"},
}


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


def true_gains(
    simulation: Simulation, planner: Planner, settings: Settings
) -> list[dict[str, Any]]:
    """For each carrier, the gain that its plan promised and delivered, and the best possible."""
    question, gains = Question(settings), []
    for carrier in planner.carriers(question):
        plan = planner.plan(carrier, question)
        problem = checked_problem(planner.market(question)[0].rows, carrier, settings)
        truth, summary = TrueObjective.of(simulation, problem.routes), plan.summary
        both = torch.tensor(plan.table[["flights_now", "flights_plan"]].to_numpy(float).T)
        today, planned = values(truth, both).sum(1).tolist()
        gains.append(
            {
                "carrier": carrier,
                "promised": summary.value_gain,
                "promised_at_worse_end": min(summary.value_gain_low, summary.value_gain_high),
                "promised_range": summary.value_range,
                "delivered": planned - today,
                "possible": solve(truth, problem, settings.optimizer)[0].value - today,
            }
        )
    return gains


def _at(elasticity: float) -> dict[str, Any]:
    found: dict[str, list[dict[str, Any]]] = {name: [] for name in KINDS}
    for seed in SEEDS:
        settings = load_settings(seed=seed, simulator={"elasticity": elasticity, "months": MONTHS})
        simulation = simulate_from(settings)
        planner = Planner(fit_model(simulation.panel, settings))
        for name, changes in KINDS.items():
            gains = true_gains(simulation, planner, settings.changed(changes))
            found[name] += [gain | {"seed": seed} for gain in gains]
    return {
        name: _summed_up(pd.DataFrame(gains)) | {"plans": gains} for name, gains in found.items()
    }


def _summed_up(gains: pd.DataFrame) -> dict[str, Any]:
    stated = {name: gains[name] for name in ("promised", "promised_at_worse_end", "possible")}
    stated["least_stated"] = gains["promised_range"].str[0]
    parts = {name: gains["delivered"] / figure for name, figure in stated.items()}
    return {
        "plans_that_gain": float((gains["delivered"] > 0).mean()),
        "plans_with_85_percent_of_least_stated": float((parts["least_stated"] >= 0.85).mean()),
        **{f"delivered_over_{name}": [part.min(), part.max()] for name, part in parts.items()},
    }


def against_truth(_: Bench) -> dict[str, Any]:
    """Every plan assumes the default range, whatever the truth is."""
    return {"by_true_elasticity": {elasticity: _at(elasticity) for elasticity in ELASTICITIES}}
