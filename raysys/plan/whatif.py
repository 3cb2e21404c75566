"""A what-if: a question put to a stored model."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from raysys.errors import RaysysError
from raysys.model import Model
from raysys.panel.format import SERVICE
from raysys.plan.planner import Question
from raysys.plan.schedules import CHANGES, PLAN, read_schedule

Schedule: TypeAlias = Path | str | pd.DataFrame
FIXED_BY_TRAINING = ("preset", "routes", "month", "data", "simulator", "model")


def what_if_question(
    model: Model,
    changes: Mapping[str, Any],
    budget: str | float | None = None,
    rivals: Schedule | None = None,
    plan: Schedule | None = None,
) -> tuple[Question, list[str]]:
    """The model's own settings with `changes`, and the carriers whose `plan` is to be scored."""
    settings = model.settings.changed(changes)
    for name in FIXED_BY_TRAINING:
        if getattr(settings, name) != getattr(model.settings, name):
            raise RaysysError(
                f"The setting '{name}' needs a new model. Run raysys optimize with it."
            )
    if budget is not None:
        own = {carrier: {"budget": budget} for carrier in settings.carrier_rules}
        settings = settings.changed({"rules": {"budget": budget}, "carrier_rules": own})
    given = [
        read_schedule(schedule, kind, model.panel.rows)
        for schedule, kind in ((plan, PLAN), (rivals, CHANGES))
        if schedule is not None
    ]
    scored: list[str] = list(given[0]["carrier"].unique()) if plan is not None else []
    if scored:
        settings = settings.changed({"carriers": scored})
    if not given:
        return Question(settings), scored
    return Question(
        settings, changes=pd.concat(given).groupby(SERVICE, as_index=False).first()
    ), scored
