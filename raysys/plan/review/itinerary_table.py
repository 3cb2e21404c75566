"""Who flies where under a plan, and what that says of each pair of airports and each hub."""

import numpy as np
import pandas as pd
import torch

from raysys.flows.estimate import itinerary_table
from raysys.plan.graph.itineraries.objective import ItineraryObjective
from raysys.plan.records import Hub
from raysys.plan.review.case import Case

WHEN = ["passengers_now", "passengers_plan"]
SHOWN_MARKETS = 4
SHOWN_FEEDS = 12
SHOWN_HUBS = 12
FEWEST = 1e-3  # passengers; what is left on an itinerary over a leg with no flights


def planned_itineraries(case: Case) -> pd.DataFrame | None:
    """As `itinerary_table`, with WHEN, the `market` and the legs among the carrier's rows."""
    if not isinstance(case.graph.expected, ItineraryObjective):
        return None
    flows = case.graph.expected.flows
    both = [torch.cat(case.graph.expected.carried(s)[:2]) for s in (case.now, case.plan)]
    carried = torch.stack(both, 1).cpu().numpy()
    kept = flows.itineraries[carried.max(1) > FEWEST].reset_index(drop=True)
    table = itinerary_table(kept, flows.legs).join(kept[["first", "second", "market"]])
    table[WHEN] = carried[carried.max(1) > FEWEST]
    return table


def connecting(case: Case, itineraries: pd.DataFrame | None) -> pd.DataFrame:
    """For each of the carrier's rows, its passengers who also fly another leg."""
    sums = np.zeros((len(case.graph.own), 2))
    if itineraries is not None:
        through = itineraries[itineraries["second"] >= 0]
        for leg in ("first", "second"):
            sums += (
                through.groupby(leg)[WHEN]
                .sum()
                .reindex(case.graph.own.index, fill_value=0)
                .to_numpy()
            )
    return pd.DataFrame(sums, columns=["connecting_now", "connecting_plan"])


def _by_pair(case: Case, itineraries: pd.DataFrame, pair: np.ndarray) -> pd.DataFrame:
    """A row for each itinerary and planned pair that it uses, with its airport beyond that pair."""
    of_leg = np.full(len(case.graph.own) + 1, -1)
    of_leg[np.flatnonzero(case.graph.own["planned"])] = pair
    sides = (("first", "dest"), ("second", "origin"))
    rows = pd.concat(
        itineraries.assign(pair=of_leg[itineraries[leg]], beyond=itineraries[end])
        for leg, end in sides
    )
    return rows[rows["pair"] >= 0]


def pair_flows(
    case: Case, itineraries: pd.DataFrame | None, pair: np.ndarray
) -> tuple[dict[int, list], dict[int, list]]:
    """By pair: the O&D markets whose passengers on it move most, and the connections with the
    most passengers, as a hub and an airport beyond it.
    """
    if itineraries is None:
        return {}, {}
    ends = pd.factorize(pd.concat([itineraries["origin"], itineraries["dest"]]), sort=True)
    low, high = np.sort(ends[0].reshape(2, -1), axis=0)
    rows = _by_pair(
        case,
        itineraries[["via", "origin", "dest", "first", "second", *WHEN]].assign(
            od=low * len(ends[1]) + high
        ),
        pair,
    )

    changed = rows[rows["pair"].isin(pair[case.moves.any(1)])].groupby(["pair", "od"])[WHEN].sum()
    moved = (changed["passengers_plan"] - changed["passengers_now"]).round()
    changed = moved[moved != 0].reset_index(name="change")
    largest = (
        changed.sort_values("change", key=abs, ascending=False).groupby("pair").head(SHOWN_MARKETS)
    )
    markets: dict[int, list] = {}
    for number, od, passengers in largest.itertuples(index=False):
        markets.setdefault(number, []).append(
            (*ends[1][list(divmod(od, len(ends[1])))], passengers)
        )

    sums = rows.groupby(["pair", "via", "beyond"])[WHEN].sum().round()
    sums = sums["passengers_now"].where(
        sums.groupby("pair")["passengers_now"].transform("any"), sums["passengers_plan"]
    )
    feeds: dict[int, list] = {}
    for (number, via, beyond), passengers in (
        sums[sums > 0].sort_values(ascending=False).groupby("pair").head(SHOWN_FEEDS).items()
    ):
        feeds.setdefault(number, []).append((via, beyond, passengers))
    return markets, feeds


def hubs_of(itineraries: pd.DataFrame | None) -> list[Hub]:
    """Where the most passengers change planes. A local one starts there."""
    if itineraries is None:
        return []
    through = itineraries.groupby("via")[WHEN].sum().nlargest(SHOWN_HUBS, "passengers_now")
    local = itineraries.groupby("origin")[WHEN].sum().reindex(through.index, fill_value=0)
    return [
        Hub(str(code), *local.loc[code].round(), *row.round()) for code, row in through.iterrows()
    ]
