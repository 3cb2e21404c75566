"""A range for a plan's gain, from scoring the plan under other plausible responses."""

import numpy as np

from raysys.assumptions import CAUSAL_ERROR, DRAWS, GAUGE_SPREAD, ROUTE_SPREAD, SPILL_POWERS
from raysys.panel.format import pairs_of
from raysys.plan.objectives.response import Draws
from raysys.plan.review.case import Case
from raysys.shares.anchored.model import Anchored
from raysys.shares.anchored.shared_weights import PRIOR_ELASTICITY_ERROR


def draws_for(case: Case) -> Draws:
    """A pair of airports responds alike in both directions and in every month."""
    shares = case.graph.builder.shares
    pair = pairs_of(case.graph.routes).to_numpy()
    rng = np.random.default_rng(0)
    fitted = (
        shares.common.elasticity_error if isinstance(shares, Anchored) else PRIOR_ELASTICITY_ERROR
    )
    overall = rng.lognormal(0, np.hypot(fitted, CAUSAL_ERROR), (DRAWS, 1))
    powers = np.exp(rng.uniform(np.log(SPILL_POWERS[0]), np.log(SPILL_POWERS[1]), DRAWS))
    weights = (
        case.graph.scenario.response.gauge_weight + rng.uniform(-GAUGE_SPREAD, GAUGE_SPREAD, DRAWS)
    ).clip(0, 1)
    return Draws(
        powers, overall * rng.lognormal(0, ROUTE_SPREAD, (DRAWS, pair.max() + 1))[:, pair], weights
    )


def gain_ranges(case: Case) -> tuple[tuple[float, float], tuple[float, float]]:
    """For passengers and for value: from the 10th percentile of the gain at the worst elasticity
    to the 90th at the best.
    """
    gains = case.graph.expected.varied_gains(
        case.plan, draws_for(case), sorted(set(case.graph.settings.demand.ends))
    )
    low, high = np.quantile(gains.cpu().numpy(), [0.1, 0.9], axis=1)
    passengers, value = zip(low.min(1).tolist(), high.max(1).tolist(), strict=True)
    return passengers, value
