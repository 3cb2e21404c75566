"""The report's charts, as SVG. In an <img>, nothing in them can run."""

import base64
import io
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import airportsdata
import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import StrMethodFormatter

from raysys.plan.records import BudgetPoint
from raysys.storage import atomic

ADDED, CUT, QUIET = "#1767aa", "#d1620f", "#8a949e"
STYLE: Any = {
    "font.size": 9,
    "svg.fonttype": "none",
    "svg.hashsalt": "raysys",
    "text.parse_math": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
}
LABELLED_AIRPORTS = 14


@contextmanager
def _axes(width: float, height: float) -> Iterator[Axes]:
    with matplotlib.rc_context(STYLE):
        yield Figure((width, height), layout="constrained").subplots()


def _data_address(axes: Axes) -> str:
    svg = io.BytesIO()
    axes.figure.savefig(svg, format="svg", dpi=130, metadata={"Date": None})  # type: ignore[union-attr]
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()


def _passenger_line(axes: Axes, x: pd.Series, y: pd.Series, now: float, marker: str) -> None:
    axes.plot(x, y, color=ADDED, marker=marker)
    axes.axhline(now, color=QUIET, linestyle="--", linewidth=1, label="today's schedule")
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axes.set_ylabel("Passengers a month")


def budget_chart(points: list[BudgetPoint], now: float) -> str | None:
    if len(points) < 2:
        return None
    curve = pd.DataFrame(points)
    with _axes(5, 2.7) as axes:
        _passenger_line(axes, curve["percent"], curve["passengers"], now, "o")
        axes.set(xlabel="Budget, % of today's cost", xticks=curve["percent"])
        axes.legend(frameon=False)
        return _data_address(axes)


def convergence_chart(curve: pd.DataFrame, now: float, planned: float) -> str | None:
    if curve.empty:
        return None
    with _axes(5, 2.7) as axes:
        over = curve["overrun"] > 0
        axes.plot(
            curve["step"][over],
            curve["passengers"][over],
            ".",
            color="#c5ccd3",
            label="over budget",
        )
        _passenger_line(axes, curve["step"][~over], curve["passengers"][~over], now, ".")
        axes.axhline(planned, color=CUT, linewidth=1, label="final plan")
        axes.set_xlabel("AGA step")
        axes.legend(frameon=False, loc="best")
        return _data_address(axes)


@cache
def _airports() -> pd.DataFrame:
    """lon, lat and country, under both ICAO and IATA codes."""
    table = pd.DataFrame(airportsdata.load().values())
    both = pd.concat([table.set_index("icao"), table[table["iata"] != ""].set_index("iata")])
    return both.loc[~both.index.duplicated(keep="last"), ["lon", "lat", "country"]]


def change_map(table: pd.DataFrame) -> str | None:
    """None unless most of the changed routes' airports are known."""
    known, changed = _airports(), table[table["change"] != 0]
    placed = changed[
        (known.index.get_indexer(changed["origin"]) >= 0)
        & (known.index.get_indexer(changed["dest"]) >= 0)
    ]
    if len(placed) <= len(changed) / 2:
        return None
    placed = placed.sort_values("change", key=abs)
    ends = np.stack(
        [known.loc[placed[end], ["lon", "lat"]].to_numpy() for end in ("origin", "dest")], 1
    )
    size = placed["change"].abs()
    margin = np.maximum(0.08 * np.ptp(ends, axis=(0, 1)), 2)
    (west, south), (east, north) = ends.min((0, 1)) - margin, ends.max((0, 1)) + margin
    land = known[known["lon"].between(west, east) & known["lat"].between(south, north)]
    with _axes(10, 4.8) as axes:
        # The region's airfields trace its land, with no map files to carry.
        axes.scatter(land["lon"], land["lat"], s=7, color="#e3e7eb", linewidths=0, rasterized=True)
        colours = np.where(placed["change"] > 0, ADDED, CUT)
        axes.add_collection(
            LineCollection(
                list(ends), colors=colours, linewidths=0.3 + 3 * size / size.max(), alpha=0.5
            )
        )
        busiest = (
            pd.concat([size.groupby(placed[end]).sum() for end in ("origin", "dest")])
            .groupby(level=0)
            .sum()
        )
        named: list[np.ndarray] = []
        for code in busiest.nlargest(LABELLED_AIRPORTS).index:
            at = known.loc[code, ["lon", "lat"]].to_numpy(float)
            if all((np.abs(at - other) > margin * (0.8, 0.4)).any() for other in named):
                named.append(at)
                box = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1}
                axes.text(at[0], at[1], code, ha="center", va="center", weight="bold", bbox=box)
        axes.set(
            xlim=(west, east),
            ylim=(south, north),
            aspect=1 / np.cos(np.radians((south + north) / 2)),
        )
        axes.axis("off")
        key = [
            Line2D([], [], color=c, label=text)
            for c, text in ((ADDED, "flights added"), (CUT, "flights cut"))
        ]
        axes.figure.legend(handles=key, frameon=False, loc="outside lower center", ncols=2)
        return _data_address(axes)


def write_histogram(errors: pd.Series, path: Path) -> None:
    """The paper's histogram of routes by RMSE. `errors` has the model as its first index level."""
    edges = np.linspace(0, max(errors.quantile(0.99), 0.01), 31)
    with _axes(7, 4) as axes, atomic(path) as scratch:
        for model, own in errors.groupby(level=0):
            axes.hist(
                own.clip(upper=edges[-1]),
                edges.tolist(),
                histtype="step",
                label=model,
                linewidth=1.5,
            )
        axes.set(
            xlabel="RMSE of shares (the last bin holds the rest)", ylabel="Contested route-months"
        )
        axes.legend(frameon=False)
        axes.figure.savefig(scratch, dpi=130)  # type: ignore[union-attr]
