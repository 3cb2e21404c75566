"""A few changes under many tight limits, by tabu search with strategic oscillation.

With a limit for every fleet and month, an integer programme takes ten times as long to find as
much. Shapes: K candidate options, of which S are chosen, and C limits.
"""

import numpy as np

from raysys.plan.rules.discrete import DiscreteProblem

TENURE = 7  # moves for which a dropped option stays out, and at random up to as many more
# Factors on a limit's penalty while it is broken, and while all hold. Each pair has a run of moves.
OSCILLATIONS, RUN = ((1.1, 0.5), (1.5, 0.5), (1.1, 0.9), (1.05, 0.7)), 150


def suits(problem: DiscreteProblem) -> bool:
    one_each = len(np.unique(problem.pair)) == len(problem.pair)
    few = problem.rules.hours_by_fleet and problem.max_changes is not None and one_each
    return bool(few and problem.allows(np.zeros(len(problem.low))))


def tabu_search(
    problem: DiscreteProblem,
    value: np.ndarray,
    prices: np.ndarray,
    core: np.ndarray,
    start: np.ndarray,
    runs: int,
) -> np.ndarray:
    """[G] the best allowed change that it meets.

    Each move adds, drops or exchanges one option of the `core`, and may break limits at a penalty.
    """
    options, rng = problem.options, np.random.default_rng(0)
    still = options.option(np.zeros(len(problem.low)))
    first = options.option(start)[start != 0]
    core = np.r_[first, np.setdiff1d(core[options.change[core] != 0], first)]
    # A last candidate, with a variable of its own, stands for none.
    variable, none = np.append(options.variable[core], -1), len(core)
    gain = np.append(value[core] - value[still[options.variable[core]]], 0)
    use = np.pad(problem.option_use[core].toarray().T, [(0, 0), (0, 1)])  # [C, K]
    scale, usual = np.abs(use).max(1).clip(min=1e-12), np.abs(gain).mean() + 1e-12
    scaled = (use / scale[:, None]).astype("float32")
    freed, scaled_gain = -scaled[:, None], (gain / usual).astype("float32")
    chosen, free_at, best = list(range(len(first))), np.zeros(len(variable)), list[int]()
    for move in range(runs * RUN):
        if move % RUN == 0:
            raised, eased = OSCILLATIONS[move // RUN % len(OSCILLATIONS)]
            penalty = np.maximum(prices * scale / usual, 0.1)
        over = use[:, chosen].sum(1) - problem.room
        if (over <= 0).all():
            penalty, best = penalty * eased, max(best, chosen, key=lambda some: gain[some].sum())
        else:
            penalty = np.minimum(penalty * np.where(over > 0, raised, 1), 1e6)
        leaving = np.array([*chosen, none])
        left = (over / scale).astype("float32")[:, None] - scaled[:, leaving]  # [C, S]
        # max(left + scaled, 0) is max(left, -scaled) + scaled, in one pass less over [C, S, K].
        weight, excess = penalty.astype("float32"), np.maximum(left[:, :, None], freed)
        score = scaled_gain - weight @ scaled - scaled_gain[leaving, None]
        score -= (weight @ excess.reshape(len(weight), -1)).reshape(score.shape)
        busy = np.zeros(len(start) + 1, bool)
        busy[variable[chosen]] = True
        barred = busy[variable] & (variable != variable[leaving, None])
        barred |= (free_at > move) | (free_at[leaving, None] > move)
        barred[np.arange(len(leaving)), leaving] = True
        barred[-1] |= len(chosen) == problem.max_changes
        if barred.all():
            continue
        out, into = np.unravel_index(np.where(barred, -np.inf, score).argmax(), score.shape)
        chosen = [int(one) for one in (*np.delete(leaving, out), into) if one != none]
        free_at[[leaving[out], into]] = move + np.array([TENURE, 1]) + rng.integers(1, [TENURE, 4])
        free_at[none] = 0
    change = np.zeros(len(problem.low))
    change[variable[best]] = options.change[core[best]]
    return change
