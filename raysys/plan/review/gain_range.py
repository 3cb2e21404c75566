"""A range for a plan's gain, from scoring the plan under other plausible responses."""

import numpy as np
import pandas as pd
import torch

from raysys.assumptions import CAUSAL_ERROR, DRAWS, ROUTE_SPREAD, SPILL_POWERS
from raysys.plan.market.assembly import Market, Scenario
from raysys.plan.market.objectives import ExpectedObjective
from raysys.settings import DemandSettings
from raysys.shares.anchored.model import Anchored
from raysys.shares.anchored.shared_weights import PRIOR_ELASTICITY_ERROR

DECIMALS = 7  # of a gain; the same flights, elsewhere in a batch, differ in their last bits


def gain_ranges(
    market: Market,
    scenario: Scenario,
    objective: ExpectedObjective,
    table: pd.DataFrame,
    demand: DemandSettings,
) -> tuple[tuple[float, float], tuple[float, float]]:
    """For passengers and for value: from the 10th percentile of the gain at the worst elasticity
    to the 90th at the best.
    """
    shares, carrier = market.shares, table["carrier"].iloc[0]
    fitted = (
        shares.common.elasticity_error if isinstance(shares, Anchored) else PRIOR_ELASTICITY_ERROR
    )
    rng, ends = np.random.default_rng(0), sorted(set(demand.ends))
    both = market.tensor(table[["flights_now", "flights_plan"]].to_numpy(float).T)
    spread, responses, powers = np.hypot(fitted, CAUSAL_ERROR), [], []
    for _ in range(DRAWS):
        responses.append(rng.lognormal(0, spread) * rng.lognormal(0, ROUTE_SPREAD, len(table)))
        powers.append(np.exp(rng.uniform(*np.log(SPILL_POWERS))))
    varied = market.varied(carrier, scenario, np.array(powers), np.array(responses))
    carried = torch.stack(varied.carried_at(ends, both, objective.network(both)), 1)
    won = carried.diff(dim=2)[:, :, 0].round(decimals=DECIMALS)  # [draws, elasticities, n]
    worth = won @ objective.per_passenger + objective.per_flight @ (both[1] - both[0])
    low, high = np.quantile(torch.stack([won.sum(2), worth], 1).cpu().numpy(), [0.1, 0.9], axis=0)
    passengers, value = zip(low.min(1).tolist(), high.max(1).tolist(), strict=True)
    return passengers, value
