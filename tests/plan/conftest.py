from dataclasses import replace

import pytest

from raysys.network import NETWORK_FEATURES
from raysys.plan.planner import Planner


@pytest.fixture(scope="session")
def networked(model):
    """The model with network effects at their limit, so that routes are truly coupled."""
    strong = dict(
        zip(NETWORK_FEATURES, [0.02, 0.03, 0.05, -0.02, 0.03, -0.01, 0.02, 0.02], strict=True)
    )
    common = replace(model.shares.common, weights=model.shares.common.weights | strong)
    return replace(model, shares=replace(model.shares, common=common))


@pytest.fixture(scope="session")
def planner(networked):
    return Planner(networked)
