"""What a planner wants to see of each pair of airports. Shapes: n rows, P pairs."""

import numpy as np
import pandas as pd
import torch

from raysys.months import days_in, month_of
from raysys.panel.format import ROUTE, pairs_of
from raysys.plan.market.objectives import ExpectedObjective
from raysys.plan.records import CarrierDetail, PairDetail
from raysys.plan.rules.feasible import changes_limit
from raysys.plan.rules.limits import Problem
from raysys.settings import DemandSettings

HISTORY_MONTHS, CURVE_STEPS, MOST_RIVALS = 36, 6, 6  # steps on each side of today


def details(
    history: pd.DataFrame,
    market: pd.DataFrame,
    expected: ExpectedObjective,
    problem: Problem,
    flights: np.ndarray,
    demand: DemandSettings,
) -> CarrierDetail:
    """`history` is a panel's rows, and `market` the base table."""
    routes = problem.routes.assign(pair=pairs_of(problem.routes))
    pair, change = routes["pair"].to_numpy(), flights - problem.now
    ends = routes.sort_values(ROUTE).groupby("pair")[ROUTE].first().to_numpy()
    last = min(history["period"].iloc[-1], routes["period"].max())
    periods = range(max(history["period"].iloc[0], last - HISTORY_MONTHS + 1), last + 1)
    past, rivals = _past(history, routes, periods), _rivals(market, routes)
    steps, gains = _curves(expected, routes, flights, demand)

    limits = zip(problem.limits, problem.row_use, strict=True)
    takes = {name: np.bincount(pair, use * change) for name, use in limits}
    room = dict(zip(problem.limits, problem.room.tolist(), strict=True))
    if problem.max_changes is not None:
        takes[changes_limit(problem)] = np.bincount(pair, change != 0).clip(max=1)
        room[changes_limit(problem)] = problem.max_changes
    broken = {
        bound.name: np.bincount(problem.pair, (bound.low > 0) | (bound.high < 0))
        for bound in problem.bounds
    }
    pairs = [
        PairDetail(
            origin,
            dest,
            flights=past[number, 0].tolist(),
            seats=past[number, 1].tolist(),
            passengers=past[number, 2].tolist(),
            rivals=rivals.get(number, []),
            steps=steps[number].round(2).tolist(),
            gains=gains[number].round().tolist(),
            takes={name: float(use[number]) for name, use in takes.items() if use[number]},
            needed_by=[name for name, where in broken.items() if where[number]],
        )
        for number, (origin, dest) in enumerate(ends)
    ]
    return CarrierDetail(list(map(month_of, periods)), pairs, room)


def _past(history: pd.DataFrame, routes: pd.DataFrame, periods: range) -> np.ndarray:
    """[P, 3, months] flights, seats and passengers. Seats are zero unless all are known."""
    first, end = np.searchsorted(history["period"], [periods.start, periods.stop])
    rows, names = history.iloc[first:end], ["flights", "seats", "passengers"]
    rows = rows[rows["carrier"] == routes["carrier"].iloc[0]]
    rows = rows.merge(routes[[*ROUTE, "pair"]].drop_duplicates())
    grid = np.zeros((routes["pair"].max() + 1, len(periods), len(names)))
    cells = rows["pair"].to_numpy(), rows["period"].to_numpy() - periods.start
    np.add.at(grid, cells, rows.reindex(columns=names).to_numpy(float))
    return np.nan_to_num(grid).round().astype(int).transpose(0, 2, 1)


def _rivals(
    market: pd.DataFrame, routes: pd.DataFrame
) -> dict[int, list[tuple[str, float, float, float]]]:
    measures = ["flights", "seats", "passengers"]
    rows = market[["market", "carrier", *measures]].merge(routes[["market", "pair"]])
    sums = rows.groupby(["pair", "carrier"], as_index=False)[measures].sum()
    weeks = np.bincount(routes["pair"], days_in(routes["period"]) / 7)
    table = sums[["pair", "carrier"]].assign(
        weekly=(sums["flights"] / weeks[sums["pair"]]).round(1),
        share=sums["passengers"] / sums.groupby("pair")["passengers"].transform("sum"),
        load=sums["passengers"] / sums["seats"],
    )
    table = table[(table["carrier"] != routes["carrier"].iloc[0]) & (sums["seats"] > 0)]
    largest = table.sort_values("share", ascending=False).groupby("pair").head(MOST_RIVALS)
    found: dict[int, list[tuple[str, float, float, float]]] = {}
    for pair, *rival in largest.fillna(0).round(3).itertuples(index=False):
        found.setdefault(pair, []).append(tuple(rival))
    return found


def _curves(
    expected: ExpectedObjective, routes: pd.DataFrame, flights: np.ndarray, demand: DemandSettings
) -> tuple[np.ndarray, np.ndarray]:
    """[P, K] weekly changes, and [P, 3, K] their gains with the network as planned."""
    pair, now = routes["pair"].to_numpy(), routes["flights"].to_numpy()
    weeks = days_in(routes["period"]) / 7 * ((now > 0) | (flights > 0))
    weekly, moved = (
        np.bincount(pair, part) / np.bincount(pair, weeks).clip(min=1)
        for part in (now, flights - now)
    )
    reach = np.maximum(np.maximum(weekly / 2, 1.5 * np.abs(moved)), 2)
    parts = np.arange(-CURVE_STEPS, CURVE_STEPS + 1)[:, None] / CURVE_STEPS
    steps = parts * np.where(parts < 0, np.minimum(reach, weekly), reach)
    tried = np.vstack([flights, (now + steps[:, pair] * weeks).clip(min=0)])
    on_device = torch.tensor(tried, device=expected.device)
    worth = torch.stack(
        expected.values_at(demand.ends, on_device[1:], expected.network(on_device[0]))
    )
    gains = np.zeros((len(weekly), len(demand.ends), len(parts)))
    np.add.at(gains, pair, worth.permute(2, 0, 1).cpu().numpy())
    return steps.T, gains - gains[..., [CURVE_STEPS]]
