"""A plan that was handed in, by fleet."""

import numpy as np

from raysys.errors import RaysysError
from raysys.months import month_of
from raysys.panel.format import KEY, ROUTE, pairs_of
from raysys.plan.base.fleets import MIX
from raysys.plan.influence import InfluenceGraph
from raysys.plan.openings import best_fleets
from raysys.plan.request import PlanRequest


def fleet_moves(carrier: str, request: PlanRequest, there: InfluenceGraph) -> np.ndarray:
    """[n, F] the flights added. Those with no fleet named fly the route's present mix.

    With connections, a pair that is opened with no fleet gets the one that its proposal would.
    """
    market, fleets = there.market, there.planned_fleets(carrier)
    at = market.planned_rows(carrier)
    routes, moves = market.rows.iloc[at].reset_index(drop=True), np.zeros(fleets.now.shape)
    named = request.fleet_changes.reindex(columns=[*KEY, "fleet", "seats", "flights", "added"])
    named = routes[KEY].reset_index(names="row").merge(named.astype(routes.dtypes[KEY].to_dict()))
    for cell in named.itertuples():
        if isinstance(cell.fleet, str):
            fleet = fleets.number(cell.fleet, f"The plan for {carrier}")
        else:
            fleet = 1 + int(np.abs(fleets.seats[cell.row, 1:] - cell.seats).argmin())
        moves[cell.row, fleet] += (
            cell.added if np.isnan(cell.flights) else cell.flights - fleets.now[cell.row, fleet]
        )
    wanted = there.scenario.flights[at] - routes["flights"].to_numpy()
    rest, whole = (
        wanted - moves.sum(1),
        np.isin(routes.index, named["row"][named["flights"].notna()]),
    )
    # A table by fleet is whole for its routes, so the fleets that it leaves out there fly none.
    for row in np.flatnonzero(whole & (rest != 0)):
        listed = [fleets.number(name, carrier) for name in named["fleet"][named["row"] == row]]
        moves[row] = np.where(
            np.isin(range(len(fleets.names)), listed), moves[row], -fleets.now[row]
        )
    swapping = moves.sum(1) == 0  # a swap takes as many as the fleet has there
    short = (fleets.now + moves).clip(max=0)
    moves += swapping[:, None] * (short.sum(1, keepdims=True) * (moves > 0) - short)
    if len(lacking := np.argwhere(fleets.now + moves < 0)):
        row, fleet = lacking[0]
        raise RaysysError(
            f"The plan for {carrier} cuts more of the fleet {fleets.names[fleet]} on "
            f"{'-'.join(routes.loc[row, ROUTE])} in {month_of(routes['period'][row])} than the "
            f"{fleets.now[row, fleet]:.0f} flights that it has there. Cut less, or name no fleet."
        )

    moves[:, MIX] = wanted - moves.sum(1)
    given = (
        routes[ROUTE]
        .agg(">".join, axis=1)
        .isin([new.route for new in there.settings.rules_for(carrier).new_routes])
    )
    pair = pairs_of(routes)
    unflown = ~((routes["flights"] > 0) | given).groupby(pair).transform("any").to_numpy()
    if not there.base.leg_based_because and (opened := moves[:, MIX] * unflown).any():
        best = best_fleets(there.expected(carrier), routes, fleets, opened[None])
        fleet = pair.map(best.set_index("pair")["fleet"]).fillna(MIX).to_numpy(int)
        moves[:, MIX] -= opened
        moves[routes.index, fleet] += opened
    closed = there.scenario.flights[at] == 0
    moves = fleets.resolved(moves) if there.settings.rules_for(carrier).by_fleet else moves
    return np.where(closed[:, None] & moves[:, 1:].any(1, keepdims=True), -fleets.now, moves)
