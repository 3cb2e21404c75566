"""A schedule's forecast, with the carriers that it leaves out."""

import pandas as pd

from raysys.forecast.forecaster import Forecaster
from raysys.forecast.published import completed


def outlook(
    forecaster: Forecaster, history: pd.DataFrame, published: pd.DataFrame, periods: list[int]
) -> tuple[pd.DataFrame, list[str]]:
    """The published and the assumed rows of those months with their forecast, and warnings."""
    schedule, warnings = completed(history, published, periods)
    return schedule.join(forecaster.forecast(history, schedule)), warnings + forecaster.warnings()
