"""Small markets and files for the cases."""

import pandas as pd

import raysys
from tests.support import ONE_EPSILON

QUICK = {"model": {"layers": [3], "widths": [16], "epochs": 2}, "optimizer": ONE_EPSILON}
PANEL = "month origin dest carrier flights seats passengers distance"
SCHEDULE = ["origin", "dest", "carrier", "flights", "seats"]


def both_ways(rows, columns=PANEL, ends=("origin", "dest")):
    table = pd.DataFrame(rows, columns=columns.split())
    back = table.rename(columns=dict(zip(ends, ends[::-1], strict=True)))
    return pd.concat([table, back], ignore_index=True)


def australia(real):
    return pd.read_csv(real / "australia-2000-2014/panel.csv").query("month >= '2010-01'")


def small_market():
    """A model up to 2019-12 and its last month, under codes that fit in an SSIM file."""
    panel = raysys.simulate(routes=24, months=26)
    airports = sorted({*panel.origin, *panel.dest})
    codes = {name: f"QQ{chr(65 + n)}" for n, name in enumerate(airports)}
    panel = panel.assign(
        origin=panel.origin.map(codes),
        dest=panel.dest.map(codes),
        carrier=panel.carrier.str.replace("SIM", "Z"),
    )
    last = panel[(panel.month == "2019-12") & (panel.flights > 0)]
    return raysys.fit(panel, QUICK | {"carriers": 2}), last


def write_ssim(path, rows, first, last, closed=True):
    """Each row as daily flights from `first` to `last`."""
    lines = ["1AIRLINE STANDARD SCHEDULE DATA SET"]
    for carrier, own in rows.groupby("carrier"):
        lines.append(f"2L{carrier:<12}{first}{last}")
        daily = [r for r in own.itertuples() for _ in range(max(1, round(r.flights / 31)))]
        for number, r in enumerate(daily, 1):
            leg = f"3 {carrier:<3}{number:>4}0101J{first}{last}1234567 "
            leg += f"{r.origin}14001400-0500  {r.dest}16001600-0500  320Y"
            lines.append(f"{leg:<172}Y{round(r.seats / r.flights)}")
        lines += [f"5 {carrier}"] * closed
    path.write_text("".join(f"{line:<200}\n" for line in lines))
    return path


def new(warnings, before):
    return [text for text in warnings if text not in before]
