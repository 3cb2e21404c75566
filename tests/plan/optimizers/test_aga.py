from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from raysys.plan.optimizers import aga
from tests.plan.requests import assembled


@pytest.mark.parametrize("lagrangian", [False, True])
def test_betas_rule_shrinks_an_overrun_by_what_epsilon_says(networked, lagrangian):
    objective, problem = assembled(networked)
    start = np.ones(problem.variables.count)
    wide = replace(problem.variables.bounds[0], low=-1000 * start, high=1000 * start)
    free = replace(problem, variables=replace(problem.variables, bounds=[wide]))
    ascent = aga.GradientAscent(objective, free, start, [100, 200], lagrangian=lagrangian)
    c = (ascent.normals @ ascent.position[0] - ascent.slack).item() if lagrangian else 1
    before, after = (ascent.step()[:, 1].numpy() for _ in range(2))
    # The rise along the cost's gradient is cancelled, and gamma x epsilon x |grad c|^2 is 0.15.
    assert after / before == approx([1 - 0.15 * c, 1 - 0.3 * c])
