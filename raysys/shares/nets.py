"""The paper's residual net, one for each route, with the routes' weights stacked.

Shapes: B routes, N rows of a route, F inputs, d the width, P all of one net's parameters.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import prod

import numpy as np
import torch
from torch import Tensor

from raysys.shares.blocks import Shape, lay_out

EVALUATION_ROWS = 1 << 16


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


def split(weights: Tensor, shape: Shape, inputs: int) -> list[Tensor]:
    """[B, P] to the parts, each [B, rows, columns]."""
    shapes = part_shapes(shape, inputs)
    pieces = weights.split([prod(size) for size in shapes], dim=1)
    return [piece.reshape(-1, *size) for piece, size in zip(pieces, shapes, strict=True)]


def initial_weights(seeds: np.ndarray, shape: Shape, inputs: int, silent: bool) -> np.ndarray:
    """[B, P]: Xavier weights and zero biases. A `silent` net starts with the output zero."""
    shapes = part_shapes(shape, inputs)
    limits = [0.0 if i % 2 else np.sqrt(6 / sum(size)) for i, size in enumerate(shapes)]
    limits[-1] *= not silent
    scale = np.repeat(limits, [prod(size) for size in shapes])
    draws = [np.random.default_rng(seed).uniform(-1, 1, len(scale)) for seed in seeds]
    return (np.array(draws) * scale).astype("float32")


def forward(parts: list[Tensor], inputs: Tensor) -> Tensor:
    """[B, N, F] inputs to [B, N] utilities."""
    hidden = torch.baddbmm(parts[1], inputs, parts[0]).relu()
    for weight, bias in zip(parts[2:-1:2], parts[3:-1:2], strict=True):
        hidden = hidden + torch.baddbmm(bias, hidden, weight).relu()
    return torch.bmm(hidden, parts[-1]).squeeze(2)


@dataclass(frozen=True)
class RouteNets:
    """Trained nets. A route that was never contested in training has none."""

    shape: Shape
    names: list[str]  # [F] the inputs
    net_of_route: np.ndarray  # [routes] position in the arrays below, or -1
    weights: np.ndarray  # [nets, P]
    centre: np.ndarray  # [nets, F] subtracted from the inputs
    scale: np.ndarray  # [nets, F] which are then divided by this

    def net_of(self, route: np.ndarray) -> np.ndarray:
        """A route that the model does not know, numbered -1 or past the last, has no net."""
        return np.append(self.net_of_route, -1)[np.minimum(route, len(self.net_of_route))]

    def standardised(self, net: np.ndarray, inputs: np.ndarray) -> np.ndarray:
        return np.nan_to_num((inputs - self.centre[net]) / self.scale[net]).astype("float32")

    def outputs(self, route: np.ndarray, inputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each row's utility [rows] and its slopes in the inputs [rows, F]; zero with no net."""
        utility, slopes = np.zeros(len(route)), np.zeros(inputs.shape)
        net = self.net_of(route)
        for nets, grid, real in self._batches(net):
            given = torch.from_numpy(self.standardised(net[grid], inputs[grid])).requires_grad_()
            parts = split(torch.from_numpy(self.weights[nets]), self.shape, len(self.names))
            output = forward(parts, given)
            (gradient,) = torch.autograd.grad(output.sum(), given)
            utility[grid[real]] = output.detach().numpy()[real]
            slopes[grid[real]] = (gradient.numpy() / self.scale[nets, None])[real]
        return utility, slopes

    @staticmethod
    def _batches(net: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        rows = np.flatnonzero(net >= 0)
        for nets, grid, real in lay_out(net[rows], EVALUATION_ROWS):
            yield nets, rows[grid], real
