"""A season whose months are distributed, against the same season worked on whole."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from raysys.errors import RaysysError
from raysys.plan.planner import Planner
from tests.plan.questions import asking

SEASON = {"month": "2019-08..2019-12", "optimizer": {"steps": 8}}
EAGER = {"cluster": {"rows_per_actor": 1}}


def helped(model, count):
    """A planner with that many helpers, and the months that each was asked to work on."""
    lead, asked = Planner(model), [set() for _ in range(count)]

    def start(other, seen, carrier, question, periods, work, columns):
        seen.add(periods)
        return partial(work, other.objective(carrier, question, periods), *columns)

    others = [partial(start, Planner(model), seen) for seen in asked]
    lead.helpers = lambda carrier, question, most: [
        partial(other, carrier, question) for other in others[:most]
    ]
    return lead, asked


@pytest.mark.parametrize(
    ("which", "changes"),
    [
        ("networked", {}),
        ("model", {}),
        ("model", {"preset": "network"}),
        ("networked", {"preset": "planner", "rules": {"min_load": 0.6}}),
        ("paper_model", {}),
    ],
)
def test_distributed_months_give_the_same_plan(request, which, changes):
    model = request.getfixturevalue(which)
    question, (lead, asked) = asking(model, **SEASON, **EAGER, **changes), helped(model, 2)
    ours, whole = (planner.plan("SIM1", question) for planner in (lead, Planner(model)))
    last = model.period
    assert asked == [{(last - 2, last - 1)}, {(last,)}]
    assert ours.summary.pairs_changed > 0
    pd.testing.assert_frame_equal(ours.table, whole.table)
    np.testing.assert_allclose(ours.curve, whole.curve, atol=1e-5)
    assert ours.summary.value_bound == approx(whole.summary.value_bound, rel=1e-12)


def test_helpers_beyond_the_months_are_left_alone(networked):
    lead, asked = helped(networked, 3)
    question = asking(networked, month="2019-11..2019-12", **EAGER)
    curves = [p.budget_curve("SIM1", question, [95.0]) for p in (lead, Planner(networked))]
    assert curves[0] == curves[1] != []
    assert asked == [{(networked.period,)}, set(), set()]


def test_a_season_gets_an_actor_for_each_so_many_planned_rows(networked):
    whole = Planner(networked).plan("SIM1", asking(networked, **SEASON, routes=20))
    rows = len(whole.table)
    for least, helpers in {rows // 3: 2, rows // 2: 1, rows // 2 + 1: 0, 30_000: 0}.items():
        lead, asked = helped(networked, 4)
        question = asking(networked, **SEASON, routes=20, cluster={"rows_per_actor": least})
        lead.budget_curve("SIM1", question, [100.0])
        assert sum(map(bool, asked)) == helpers


def test_a_helpers_error_is_not_taken_for_a_budget_that_cannot_be_kept(networked):
    def failing(*_):
        raise RaysysError("The device failed.")

    lead = Planner(networked)
    lead.helpers = lambda *_: [failing]
    with pytest.raises(RaysysError, match="The device failed"):
        lead.budget_curve("SIM1", asking(networked, **SEASON), [100.0])
