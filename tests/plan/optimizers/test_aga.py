from dataclasses import replace

import numpy as np
import pytest
import torch
from pytest import approx

from raysys.plan.optimizers import aga
from tests.devices import one_device_only
from tests.plan.questions import assembled


def on_meta(value):
    if isinstance(value, torch.Tensor | torch.device):
        return value.to("meta") if isinstance(value, torch.Tensor) else torch.device("meta")
    if isinstance(value, list):
        return [on_meta(part) for part in value]
    if hasattr(value, "__dataclass_fields__"):
        return replace(value, **{name: on_meta(part) for name, part in vars(value).items()})
    return value


@pytest.mark.parametrize("which", ["networked", "paper_model"])
@pytest.mark.parametrize("lagrangian", [False, True])
def test_an_aga_step_stays_on_its_device(request, which, lagrangian):
    objective, problem = assembled(request.getfixturevalue(which))
    climber = aga.Climber(on_meta(objective), problem, problem.low, 1000, lagrangian=lagrangian)
    with one_device_only("meta"):
        assert climber.step().is_meta


@pytest.mark.parametrize("lagrangian", [False, True])
def test_betas_rule_shrinks_an_overrun_by_what_epsilon_says(networked, lagrangian):
    objective, problem = assembled(networked)
    free = replace(problem, low=problem.low - 1000, high=problem.high + 1000)
    climber = aga.Climber(objective, free, np.ones(len(problem.low)), 100, lagrangian=lagrangian)
    c = (climber.normals @ climber.change - climber.room).item()
    before, after = (climber.step()[1].item() for _ in range(2))
    # The rise along the cost's gradient is cancelled, and gamma x epsilon x |grad c|^2 is 0.15.
    assert after / before == approx(1 - 0.15 * (c if lagrangian else 1))
