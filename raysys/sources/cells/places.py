"""Cells that name places: both ends of a route, or a stop on the way."""

import re

from raysys.sources.cells.values import code

NO_STOP = re.compile(
    r"(NON?STOPS?|NS|DIRECTE?|DIRECTO|DIRET+O|DIREKT|LOCAL|NONE|NO|NIL|NA|NAN|NULL|0)?(FLIGHTS?)?"
)
ENDS = re.compile(r"(\w{3,4}) ?(?:[-–—>/→_ ]|->| TO ) ?(\w{3,4})|([A-Z]{3})([A-Z]{3})")


def via(text: str) -> str | None:
    """The airport at which a trip stops, or None for any way of writing "nonstop"."""
    stop = code(text)
    if stop is None or NO_STOP.fullmatch(re.sub(r"[\W_]", "", stop)):
        return None
    return stop


def route_end(text: str, end: int) -> str | None:
    """The first airport (0) or the second (1) of a route such as BOS-ORD."""
    if (route := code(text)) is None:
        return None
    if not (found := ENDS.fullmatch(route)):
        raise ValueError(
            f"is '{text}', which is not two airports as in BOS-ORD. Correct the cell, or split "
            "it into two columns, origin and dest."
        )
    return str([airport for airport in found.groups() if airport][end])
