"""Scoring one choice of l and d."""

from dataclasses import dataclass

import numpy as np

from raysys.shares.logit import shares_of
from raysys.shares.nets import architecture
from raysys.shares.nets.blocks import Block, Recipe, Shape
from raysys.shares.nets.training import train_block

TRIAL_TRUSTS = (0.05, 0.2, 1.0)  # an anchored net counts only in part; a shape gets its best


@dataclass(frozen=True)
class Trial:
    """Scores a shape: a sample of routes, trained on earlier months and checked on later ones."""

    training: list[Block]
    validation: list[Block]
    recipe: Recipe

    def __call__(self, shape: Shape, device: str = "cpu") -> float:
        weights: dict[int, np.ndarray] = {}
        for block in self.training:
            weights |= dict(
                zip(block.nets, train_block(block, shape, self.recipe, device), strict=True)
            )
        trusts = TRIAL_TRUSTS if self.recipe.silent_start else (1.0,)
        errors = []
        for block in self.validation:
            stacked = np.stack([weights[net] for net in block.nets])
            parts = architecture.split(stacked, shape, block.inputs.shape[2])
            utility = architecture.forward(parts, block.inputs).astype(float)
            errors.append([_route_errors(block, trust * utility) for trust in trusts])
        return round(float(np.concatenate(errors, axis=1).mean(1).min()), 8)


def _route_errors(block: Block, utility: np.ndarray) -> np.ndarray:
    market = block.market + np.arange(len(utility))[:, None] * (block.market.max() + 1)
    share = shares_of((utility + block.offset).ravel(), market.ravel()).reshape(utility.shape)
    return np.sqrt((block.weight * (share - block.share) ** 2).sum(1))
