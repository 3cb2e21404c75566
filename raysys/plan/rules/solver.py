"""Integer programmes, by HiGHS."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import scipy  # its parts load at first use, so a plan that needs no solver does not wait for one

from raysys.plan.rules.problem import Problem


def row_scales(problem: Problem) -> np.ndarray:
    """[C] units in which the solver's tolerance of 1e-6 is far below one flight's use."""
    largest = np.maximum(np.abs(problem.use).max(1), np.abs(problem.flight_use).max((1, 2)))
    return np.where(largest > 0, largest, 1) / 1e4


def cheapest(
    cost: np.ndarray,
    bounds: "scipy.optimize.Bounds",
    limits: "scipy.optimize.LinearConstraint",
    gap: float,
    nodes: int,
) -> np.ndarray | None:
    """Whole numbers, or None. The limit is on nodes, so a plan is the same on every machine."""
    options = {"node_limit": nodes, "mip_rel_gap": gap}
    with stdout_silenced():
        result = scipy.optimize.milp(
            cost, integrality=1, bounds=bounds, constraints=limits, options=options
        )
    return None if result.x is None else result.x.round()


@contextmanager
def stdout_silenced() -> Iterator[None]:
    """HiGHS prints a line of its own debugging on some problems, whatever it is told."""
    sys.stdout.flush()
    kept = os.dup(1)
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), 1)
        yield
    finally:
        if os.name == "posix":
            ctypes.CDLL(None).fflush(None)
        os.dup2(kept, 1)
        os.close(kept)
