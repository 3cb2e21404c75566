from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from raysys.panel.format import KEY


@pytest.fixture(scope="module")
def wild_model(model):
    """Nets of huge random weights, fully trusted, and the most harmful network weights allowed."""
    shares = model.shares
    nets = replace(
        shares.nets,
        weights=np.random.default_rng(0)
        .normal(0, 0.4, shares.nets.weights.shape)
        .astype("float32"),
    )
    weights = shares.common.weights | {"elasticity": -5.0}
    weights |= {
        name: -0.2 * (name == "in_degree_dest")
        for name in weights
        if name.endswith(("_origin", "_dest"))
    }
    wild = replace(
        shares,
        nets=nets,
        trust=np.ones_like(shares.trust),
        common=replace(shares.common, weights=weights),
    )
    return replace(model, shares=wild)


@given(st.integers(0, 10**6), st.integers(0, 300), st.integers(1, 300), st.booleans())
def test_more_flights_never_lower_a_routes_own_share(model, wild_model, row, flights, more, wild):
    rows = model.panel.rows
    schedule = rows[rows["period"] == model.period][[*KEY, "flights"]].assign(
        period=model.period + 1
    )
    row %= len(schedule)

    def share(count):
        schedule.iloc[row, -1] = count
        return (wild_model if wild else model).predict(schedule)["share_predicted"][row]

    assert share(flights + more) >= share(flights) - 1e-9
    assert flights or share(0) == 0


def test_an_interval_widens_with_the_months_ahead(model):
    last = model.panel.rows[model.panel.rows["period"] == model.period]
    near, far = (model.predict(last.assign(period=model.period + n)) for n in (1, 6))
    widths = [(table["share_high"] - table["share_low"]).sum() for table in (near, far)]
    assert widths[1] / widths[0] == pytest.approx(6**0.2, rel=0.1)
