"""One option for each variable, of the most value within any rules. Shapes are as in limits.py.

Prices on the limits let each pair of airports choose alone, and bound the best value. An integer
programme then settles the options that those prices leave closest to a tie.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from raysys.plan.rules.limits import Options, Problem
from raysys.plan.rules.solver import cheapest, row_scales

ROUNDING = 1e-12  # relative; the same sum in another order may be this much larger
MOST_CUTS, HIGHEST_PRICE, SETTLED = 300, 1e6, 1e-6
CORE_OPTIONS, LARGEST_CORE, CORE_NODES, EXACT_OPTIONS = 60, 1000, 200, 100
CLOSE_ENOUGH = 0.005  # of the gain


@dataclass(frozen=True)
class Priced:
    prices: np.ndarray  # [C] the value of one more unit of each limit
    choice: np.ndarray  # [G] the change that each variable takes at those prices
    regret: np.ndarray  # [M] what each option gives up against its variable's choice
    bound: float  # no schedule within the rules is worth more, by these values


def _at(problem: Problem, options: Options, value: np.ndarray, prices: np.ndarray) -> Priced:
    """The pairs that gain most from changing do so, as many as may."""
    variable, still = options.variable, options.change == 0
    profit = value - problem.taken_by(variable, options.change, prices)
    best, stay = np.maximum.reduceat(profit, options.first), np.full(len(options.first), -np.inf)
    stay[variable[still]] = profit[still]
    advantage = np.bincount(problem.pair, best - stay)
    limited = problem.max_changes is not None and problem.max_changes < len(advantage)
    most = (problem.max_changes or 0) if limited else len(advantage)
    ranked = np.argsort(-advantage, kind="stable")
    moves = np.isin(problem.pair, ranked[:most]) & (best > stay)
    last_in, first_out = np.r_[np.inf, advantage[ranked]][most : most + 2] if limited else (0, 0)
    regret, own = best[variable] - profit, advantage[problem.pair][variable]
    tied = np.flatnonzero(regret == 0)
    choice = options.change[tied[np.searchsorted(tied, options.first)]] * moves
    with np.errstate(invalid="ignore"):  # a pair that must change has an infinite advantage
        closing = np.fmin(regret, (own - first_out).clip(min=0))
        regret = np.where(still, closing, regret + np.fmax(last_in - own, 0))
    worth = np.where(moves, best, stay)
    bound = worth.sum() + prices @ problem.room + ROUNDING * np.abs(worth[worth > -np.inf]).sum()
    return Priced(prices, choice, regret, float(bound))


def best_prices(problem: Problem, options: Options, value: np.ndarray) -> Priced | None:
    """By cutting planes: each price tried shows the bound's slope. None if nothing is allowed."""
    finite = np.where(np.isfinite(value), value, np.nan)
    least, most = (extreme.reduceat(finite, options.first) for extreme in (np.fmin, np.fmax))
    if np.isnan(least).any():
        return None
    size, units = (most - least).max() or 1.0, row_scales(problem) * 1e4
    best = priced = _at(problem, options, value, np.zeros(len(units)))
    origin, slopes, levels = priced.bound, [], []
    for _ in range(MOST_CUTS):
        if best.bound < least.sum() - SETTLED * size:
            return None
        slack = problem.room - problem.taken(priced.choice)
        slopes.append([*(slack / units), -1])
        levels.append((priced.prices @ slack - priced.bound + origin) / size)
        bounds = [(0, HIGHEST_PRICE)] * len(units) + [(None, None)]
        result = scipy.optimize.linprog([0] * len(units) + [1], slopes, levels, bounds=bounds)
        if result.x is None or (best.bound - origin) / size - result.fun < SETTLED:
            break
        priced = _at(problem, options, value, result.x[:-1] * size / units)
        best = min(best, priced, key=lambda one: one.bound)
    return best


def best_choice(
    problem: Problem, options: Options, value: np.ndarray, priced: Priced, close_enough: float
) -> np.ndarray | None:
    """[G] changes that keep the rules, or None. More options are tried while the bound is far."""
    order = np.argsort(priced.regret, kind="stable")
    order = order[
        np.isfinite(value[order]) & (options.change != priced.choice[options.variable])[order]
    ]
    still = value[options.option(np.zeros(len(problem.low)).clip(problem.low, problem.high))]
    gain = priced.bound - still[np.isfinite(still)].sum()
    best, short, size = None, np.inf, CORE_OPTIONS if len(order) > EXACT_OPTIONS else EXACT_OPTIONS
    while True:
        found = _among(problem, options, value, priced.choice, order[:size], size >= len(order))
        if found is not None and (gap := priced.bound - value[options.option(found)].sum()) < short:
            best, short = found, gap
        # An option whose regret is more than the gap is in no better choice.
        if size >= len(order) or priced.regret[order[size]] > short:
            return best
        if best is not None and (short <= close_enough * abs(gain) or 4 * size > LARGEST_CORE):
            return best
        size *= 4


def _among(
    problem: Problem,
    options: Options,
    value: np.ndarray,
    base: np.ndarray,
    core: np.ndarray,
    whole: bool,
) -> np.ndarray | None:
    """The best choice in which each variable keeps `base` or takes an option of the `core`."""
    if not len(core):
        return base if problem.allows(base) else None
    held = options.option(base)
    core = np.concatenate([core, held[np.unique(options.variable[core])]])
    variable, change, count = options.variable[core], options.change[core], len(core)
    free, place = np.unique(variable, return_inverse=True)
    rest = base.copy()
    rest[free] = 0
    scale = row_scales(problem)
    blocks = [
        [scipy.sparse.csc_array((np.ones(count), (place, range(count))))],
        [scipy.sparse.csc_array(problem.taken_by(variable, change, np.diag(1 / scale)))],
    ]
    least = [np.ones(len(free)), np.full(len(scale), -np.inf)]
    most = [np.ones(len(free)), (problem.room - problem.taken(rest)) / scale]
    cost, opened = value[held][variable] - value[core], np.zeros(0)
    if problem.max_changes is not None:  # a further variable for each pair: whether it changes
        pairs, pair = np.unique(problem.pair[free], return_inverse=True)
        elsewhere = np.unique(problem.pair[rest != 0])
        opened = np.isin(pairs, elsewhere).astype(float)
        changes = scipy.sparse.csc_array(((change != 0) * 1.0, (place, range(count))))
        of_pair = scipy.sparse.csc_array((-np.ones(len(free)), (range(len(free)), pair)))
        blocks = [[*row, None] for row in blocks]
        blocks += [[changes, of_pair], [None, scipy.sparse.csc_array(np.ones((1, len(pairs))))]]
        least.append(np.full(len(free) + 1, -np.inf))
        most.append(np.r_[np.zeros(len(free)), problem.max_changes - len(elsewhere) + opened.sum()])
    taken = cheapest(
        np.r_[cost, 0 * opened],
        scipy.optimize.Bounds(np.r_[np.zeros(count), opened], 1),
        scipy.optimize.LinearConstraint(
            scipy.sparse.block_array(blocks), np.concatenate(least), np.concatenate(most)
        ),
        gap=0 if whole else 0.01,
        nodes=CORE_NODES * (50 if whole else 1),
    )
    if taken is None:
        return None
    found = rest + np.bincount(variable, change * taken[:count], len(base))
    return found if problem.allows(found) else None
