"""Proving that each carrier's problem can be solved, before any costly work."""

import pandas as pd

from raysys.errors import RaysysError
from raysys.panel.format import Panel
from raysys.plan.base.build import Base
from raysys.plan.base.selection import carriers_fleets, chosen_carriers, scoped_table
from raysys.plan.objectives.metrics import METRICS
from raysys.plan.optimizers.brute_force import brute_force_sizes
from raysys.plan.optimizers.feasible import nearest_allowed
from raysys.plan.rules.problem import Problem, build_problem
from raysys.settings.schema import NETWORK_RULES, Rules, Settings


def check_objective(table: pd.DataFrame, settings: Settings) -> None:
    name = settings.optimizer.objective
    if not METRICS[name].known(table):
        raise RaysysError(f"The objective {name} needs {METRICS[name].needs}.")


def check_connections(base: Base, what: str) -> None:
    if base.leg_based_because:
        raise RaysysError(
            f"{what} needs connecting passengers, which are off: {base.leg_based_because}."
        )


def without_unusable_rules(base: Base, settings: Settings) -> tuple[Settings, list[str]]:
    """Without the preset's rules that the data cannot keep, and notes. Others are refused."""
    if settings.optimizer.objective == "od":
        check_connections(base, "The objective od")
    lacks = (
        {"max_openings": f"connecting passengers, which are off: {base.leg_based_because}"}
        if base.leg_based_because
        else {}
    )
    if not base.knows("distance", "hours_per_flight"):
        lacks["hours_by_fleet"] = "each flight's hours. Add the column hours_per_flight or distance"
    if not base.knows("seats", "aircraft_size"):
        lacks |= dict.fromkeys(["hours_by_fleet", "swap_aircraft"], "seats. Add the column seats")
    dropped, notes = {}, []
    for name, what in lacks.items():
        own = [rules for rules in settings.carrier_rules.values() if getattr(rules, name)]
        asked = getattr(settings.rules, name)
        if own or (asked and (settings.preset != "network" or asked != NETWORK_RULES[name])):
            raise RaysysError(f"rules.{name} needs {what}.")
        if asked:
            dropped[name] = getattr(Rules(), name)
            notes.append(f"The preset's rule {name} is left out, since it needs {what}.")
    return settings.model_copy(update={"rules": settings.rules.model_copy(update=dropped)}), notes


def checked_carriers(panel: Panel, base: Base, settings: Settings) -> list[str]:
    """The carriers to plan, once it is known that each has a problem that can be solved."""
    settings, _ = without_unusable_rules(base, settings)
    carriers = chosen_carriers(base, settings)
    today = scoped_table(panel.rows, base, base.routes, settings, carriers).rows
    if panel.markets["fare"].isna().all():  # or else revenue comes with the flows
        check_objective(today, settings)
    for carrier in carriers:
        own, rules = today[today["carrier"] == carrier], settings.rules_for(carrier)
        check_solvable(build_problem(own, carriers_fleets(own, base, settings), rules), settings)
    return carriers


def check_solvable(problem: Problem, settings: Settings) -> None:
    """Raises if the carrier's rules cannot all hold, or the optimizer cannot take the problem."""
    nearest_allowed(problem)
    if settings.optimizer.name == "brute-force":
        brute_force_sizes(problem, settings.optimizer.step_size)
