"""The routes that a scenario hits hardest."""

import numpy as np
import pandas as pd

from raysys.panel.format import ROUTE
from raysys.report.results import Results

HARDEST_HIT = 8


def hardest_hit(results: Results, carrier: str) -> pd.DataFrame:
    """origin, dest, and the `value` and `passengers` that the scenario moves there, both ways."""
    rows = results.plan[results.plan["carrier"] == carrier]
    if "value_before" not in rows:
        return pd.DataFrame(columns=[*ROUTE, "value", "passengers"])
    moved = pd.DataFrame(np.sort(rows[ROUTE].to_numpy(str), axis=1), rows.index, ROUTE)
    for name in ("value", "passengers"):
        moved[name] = rows[f"{name}_now"] - rows[f"{name}_before"]
    pairs = moved.groupby(ROUTE, as_index=False).sum().round()
    largest = pairs[pairs["value"] != 0].sort_values("value", key=abs, ascending=False)
    return largest.head(HARDEST_HIT).reset_index(drop=True)
