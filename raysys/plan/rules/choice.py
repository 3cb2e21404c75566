"""One option for each variable, of the most value within any rules. Shapes are as in problem.py.

Prices on the limits let each pair of airports choose alone, and bound the best value. An integer
programme then settles the options that those prices leave closest to a tie.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from raysys.plan.rules import tabu
from raysys.plan.rules.discrete import DiscreteProblem
from raysys.plan.rules.solver import cheapest, row_scales

ROUNDING = 1e-12  # relative; the same sum in another order may be this much larger
MOST_ROUNDS, HIGHEST_PRICE, SETTLED = 300, 1e6, 1e-6
CORE_OPTIONS, LARGEST_CORE, CORE_NODES, EXACT_OPTIONS = 60, 1000, 200, 100
TABU_OPTIONS, TABU_RUNS = 400, 8
CLOSE_ENOUGH = 0.005  # of the gain


@dataclass(frozen=True)
class Priced:
    prices: np.ndarray  # [C] the value of one more unit of each limit
    choice: np.ndarray  # [G] the change that each variable takes at those prices
    regret: np.ndarray  # [M] what each option gives up against its variable's choice
    bound: float  # no schedule within the rules is worth more, by these values


def _at(problem: DiscreteProblem, value: np.ndarray, prices: np.ndarray) -> Priced:
    """The pairs that gain most from changing do so, as many as may."""
    options = problem.options
    variable, still = options.variable, options.change == 0
    profit = value - problem.option_use @ prices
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


def best_prices(problem: DiscreteProblem, value: np.ndarray) -> Priced | None:
    """By column generation: a column is one pair's choice. None if nothing is allowed."""
    options, finite = problem.options, np.where(np.isfinite(value), value, np.nan)
    least, most = (extreme.reduceat(finite, options.first) for extreme in (np.fmin, np.fmax))
    if np.isnan(least).any():
        return None
    size, units = (most - least).max() or 1.0, row_scales(problem) * 1e4
    best = priced = _at(problem, value, np.zeros(len(units)))
    start = _least_change(problem, value)
    moving = np.bincount(problem.pair, options.change[start] != 0) > 0
    room = (problem.room - problem.option_use[start].sum(0)) / units
    changes = len(moving) if problem.max_changes is None else problem.max_changes - moving.sum()
    pairs, gains, uses = np.zeros(0, int), np.zeros(0), np.zeros((0, len(units)))
    for _ in range(MOST_ROUNDS):
        if best.bound < least.sum() - SETTLED * size:
            return None
        chosen = options.option(priced.choice)
        moved = np.flatnonzero(chosen != start)
        pair, place = np.unique(problem.pair[moved], return_inverse=True)
        use = (problem.option_use[chosen[moved]] - problem.option_use[start[moved]]).toarray()
        of_pair = _one_each(place, len(pair))
        pairs, uses = np.r_[pairs, pair], np.r_[uses, of_pair @ use / units]
        gains = np.r_[gains, of_pair @ (value[chosen[moved]] - value[start[moved]]) / size]

        # A limit may be broken at the highest price, so that this always has a solution.
        listed, place = np.unique(pairs, return_inverse=True)
        rows = np.vstack([uses.T, ~moving[pairs]]), -np.eye(len(units) + 1, len(units))
        once = _one_each(place, len(listed)), scipy.sparse.csc_array((len(listed), len(units)))
        result = scipy.optimize.linprog(
            np.r_[-gains, np.full(len(units), HIGHEST_PRICE)],
            scipy.sparse.vstack(
                [scipy.sparse.csc_array(np.hstack(rows)), scipy.sparse.hstack(once)]
            ),
            np.r_[room, changes, np.ones(len(listed))],
        )
        if result.x is None or (best.bound - value[start].sum()) / size + result.fun < SETTLED:
            break
        prices = np.maximum(-result.ineqlin.marginals[: len(units)], 0) * size / units
        if np.array_equal(prices, priced.prices):
            break
        priced = _at(problem, value, prices)
        best = min(best, priced, key=lambda one: one.bound)
    return best


def _one_each(group: np.ndarray, groups: int) -> "scipy.sparse.csc_array":
    return scipy.sparse.csc_array(
        (np.ones(len(group)), (group, np.arange(len(group)))), (groups, len(group))
    )


def _least_change(problem: DiscreteProblem, value: np.ndarray) -> np.ndarray:
    """[G] each variable's allowed option that is nearest to no change."""
    options = problem.options
    distance = np.where(np.isfinite(value), np.abs(options.change), np.inf)
    nearest = np.flatnonzero(
        distance == np.minimum.reduceat(distance, options.first)[options.variable]
    )
    return nearest[np.searchsorted(nearest, options.first)]


def best_choice(
    problem: DiscreteProblem, value: np.ndarray, priced: Priced, close_enough: float
) -> np.ndarray | None:
    """[G] changes that keep the rules, or None. More options are tried while the bound is far."""
    options, order = problem.options, np.argsort(priced.regret, kind="stable")
    order = order[
        np.isfinite(value[order]) & (options.change != priced.choice[options.variable])[order]
    ]
    if len(order) > TABU_OPTIONS and tabu.suits(problem):
        runs = TABU_RUNS if close_enough <= CLOSE_ENOUGH else 1
        return tabu.tabu_search(
            problem, value, priced.prices, order[:TABU_OPTIONS], priced.choice, runs
        )
    start, largest = (
        _least_change(problem, value),
        TABU_OPTIONS if problem.rules.hours_by_fleet else LARGEST_CORE,
    )
    # With these among the options, some choice is allowed if no change is.
    undoing = (
        start[options.change[start] != priced.choice] if len(problem.limits) > 1 else start[:0]
    )
    gain = priced.bound - value[start].sum()
    best, short, size = None, np.inf, CORE_OPTIONS if len(order) > EXACT_OPTIONS else EXACT_OPTIONS
    while True:
        core = np.r_[order[:size], np.setdiff1d(undoing, order[:size])]
        found = _among(problem, value, priced.choice, core, size >= len(order))
        if found is not None and (gap := priced.bound - value[options.option(found)].sum()) < short:
            best, short = found, gap
        # An option whose regret is more than the gap is in no better choice.
        if size >= len(order) or priced.regret[order[size]] > short:
            return best
        if best is not None and (short <= close_enough * abs(gain) or 4 * size > largest):
            return best
        size *= 4


def _among(
    problem: DiscreteProblem, value: np.ndarray, base: np.ndarray, core: np.ndarray, whole: bool
) -> np.ndarray | None:
    """The best choice in which each variable keeps `base` or takes an option of the `core`."""
    if not len(core):
        return base if problem.allows(base) else None
    options = problem.options
    held = options.option(base)
    core = np.concatenate([core, held[np.unique(options.variable[core])]])
    variable, change, count = options.variable[core], options.change[core], len(core)
    free, place = np.unique(variable, return_inverse=True)
    rest = base.copy()
    rest[free] = 0
    scale, fixed = row_scales(problem), problem.option_use[np.delete(held, free)].sum(0)
    blocks = [
        [_one_each(place, len(free))],
        [scipy.sparse.csc_array((problem.option_use[core] / scale).T)],
    ]
    least = [np.ones(len(free)), np.full(len(scale), -np.inf)]
    most = [np.ones(len(free)), (problem.room - fixed) / scale]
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
