"""What a plan can count."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from raysys.errors import RaysysError


@dataclass(frozen=True)
class Metric:
    """One choice of `optimizer.objective`. The functions take rows of the base table."""

    unit: str
    has_seats: bool
    per_passenger: Callable[[pd.DataFrame], pd.Series | float] = lambda _: 1.0
    per_flight: Callable[[pd.DataFrame], pd.Series | float] = lambda _: 0.0
    needs: str = ""  # what to supply where it cannot be worked out

    def known(self, rows: pd.DataFrame) -> bool:
        return bool(np.isfinite(self.per_passenger(rows)).all())

    def rates(self, rows: pd.DataFrame) -> np.ndarray:
        """[2, rows] the worth of a passenger and of a flight."""
        return np.array(
            [pd.Series(w(rows), rows.index) for w in (self.per_passenger, self.per_flight)], float
        )


METRICS = {
    "carried": Metric("passengers", has_seats=True),
    "od": Metric("O&D passengers", has_seats=True),
    "paper": Metric("passengers", has_seats=False),
    "miles": Metric(
        "passenger-miles",
        has_seats=True,
        per_passenger=lambda rows: rows["distance"],
        needs="distances. Add the column distance, in miles",
    ),
    "profit": Metric(
        "profit",
        has_seats=True,
        per_passenger=lambda rows: rows["revenue_per_passenger"],
        per_flight=lambda rows: -rows["variable_cost_per_flight"],
        needs="revenue and costs. Add the column revenue_per_passenger (or fare), or DB1B Market "
        "or DB1C files, or an O&D table with fares;"
        " and the column cost_per_flight (or distance), or a P-5.2 file",
    ),
}


def check_objective(rows: pd.DataFrame, name: str) -> None:
    if not METRICS[name].known(rows):
        raise RaysysError(f"The objective {name} needs {METRICS[name].needs}.")


# Every plan shows what it does to each of these that is known.
MEASURES = {
    "passengers": METRICS["carried"],
    "miles": METRICS["miles"],
    "profit": METRICS["profit"],
}
