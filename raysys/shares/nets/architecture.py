"""The paper's residual net, one for each route, with the routes' weights stacked.

Shapes: B routes, N rows of a route, F inputs, d the width, P all of one net's parameters.
"""

from itertools import accumulate
from math import prod
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from raysys.shares.nets.blocks import Shape

if TYPE_CHECKING:
    from torch import Tensor

Array = TypeVar("Array", np.ndarray, "Tensor")  # a CPU's training workers never import torch


def part_shapes(shape: Shape, inputs: int) -> list[tuple[int, int]]:
    """W and b of each layer in turn, then w, the weights of the logit."""
    width = shape.width
    return [
        (inputs, width),
        (1, width),
        *[(width, width), (1, width)] * (shape.layers - 1),
        (width, 1),
    ]


def parameter_count(shape: Shape, inputs: int) -> int:
    return sum(map(prod, part_shapes(shape, inputs)))


def split(weights: Array, shape: Shape, inputs: int) -> list[Array]:
    """[B, P] to the parts, each [B, rows, columns]."""
    shapes = part_shapes(shape, inputs)
    return [
        weights[:, end - prod(size) : end].reshape(len(weights), *size)
        for size, end in zip(shapes, accumulate(map(prod, shapes)), strict=True)
    ]


def initial_weights(seeds: np.ndarray, shape: Shape, inputs: int, silent: bool) -> np.ndarray:
    """[B, P]: Xavier weights and zero biases. A `silent` net starts with the output zero."""
    shapes = part_shapes(shape, inputs)
    limits = [0.0 if i % 2 else np.sqrt(6 / sum(size)) for i, size in enumerate(shapes)]
    limits[-1] *= not silent
    scale = np.repeat(limits, [prod(size) for size in shapes])
    draws = [np.random.default_rng(seed).uniform(-1, 1, len(scale)) for seed in seeds]
    return (np.array(draws) * scale).astype("float32")


def forward(parts: list[Array], inputs: Array) -> Array:
    """[B, N, F] inputs to [B, N] utilities."""
    hidden = _layer(inputs, parts[0], parts[1])
    for weight, bias in zip(parts[2:-1:2], parts[3:-1:2], strict=True):
        hidden = hidden + _layer(hidden, weight, bias)
    return (hidden @ parts[-1]).squeeze(2)


def _layer(inputs: Array, weight: Array, bias: Array) -> Array:
    if isinstance(inputs, np.ndarray):
        return (inputs @ weight + bias).clip(min=0)
    return bias.baddbmm(inputs, weight).relu_()
