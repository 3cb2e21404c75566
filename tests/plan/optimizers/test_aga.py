from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from raysys.plan.optimizers import aga
from tests.plan.requests import assembled


@pytest.mark.parametrize("lagrangian", [False, True])
def test_betas_rule_shrinks_an_overrun_by_what_epsilon_says(networked, lagrangian):
    objective, problem = assembled(networked)
    free = replace(problem, low=problem.low - 1000, high=problem.high + 1000)
    start = np.ones(len(problem.low))
    ascent = aga.GradientAscent(objective, free, start, [100, 200], lagrangian=lagrangian)
    c = (ascent.normals @ ascent.change[0] - ascent.room).item() if lagrangian else 1
    before, after = (ascent.step()[:, 1].numpy() for _ in range(2))
    # The rise along the cost's gradient is cancelled, and gamma x epsilon x |grad c|^2 is 0.15.
    assert after / before == approx([1 - 0.15 * c, 1 - 0.3 * c])
