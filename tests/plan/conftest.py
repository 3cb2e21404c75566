from dataclasses import replace

import pytest

from raysys.plan.planner import Planner
from raysys.shares.network import NETWORK_FEATURES


@pytest.fixture(scope="session")
def networked(model):
    """By leg, with the network features' effects at their limit, so that routes are coupled."""
    strong = dict(
        zip(NETWORK_FEATURES, [0.02, 0.03, 0.05, -0.02, 0.03, -0.01, 0.02, 0.02], strict=True)
    )
    common = replace(model.shares.common, weights=model.shares.common.weights | strong)
    by_leg = model.settings.changed({"demand": {"connections": False}})
    return replace(model, shares=replace(model.shares, common=common), settings=by_leg)


@pytest.fixture(scope="session")
def planner(networked):
    return Planner(networked)
