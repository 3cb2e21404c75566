"""Training one block of route nets on the squared error of their shares."""

from typing import Literal

import numpy as np

from raysys.shares import compiled
from raysys.shares.blocks import Block, Recipe, Shape


def method(shape: Shape, device: str = "cpu") -> Literal["compiled", "torch"]:
    """A CPU runs compiled code if it can build it. Both methods do the same maths."""
    return "compiled" if device == "cpu" and compiled.available(shape) else "torch"


def train_block(block: Block, shape: Shape, recipe: Recipe, device: str = "cpu") -> np.ndarray:
    """[B, P] trained weights."""
    if method(shape, device) == "compiled":
        return compiled.train(block, shape, recipe)
    from raysys.shares import stacked  # importing torch takes each worker seconds

    return stacked.train(block, shape, recipe, device)
