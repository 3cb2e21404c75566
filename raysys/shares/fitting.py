"""Fitting a share model: choose l and d on held-out months, then train every route's net."""

import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from raysys.settings import ModelSettings
from raysys.shares.anchored.intervals import fit_intervals
from raysys.shares.anchored.model import Anchored, weigh_nets
from raysys.shares.anchored.shared_weights import fit_common
from raysys.shares.anchored.signals import build_history
from raysys.shares.features import PAPER_FEATURES, Features
from raysys.shares.nets import architecture
from raysys.shares.nets.blocks import CPU_BLOCK_ROWS, Block, Recipe, Shape, pack
from raysys.shares.nets.route_nets import RouteNets
from raysys.shares.nets.training import train_block
from raysys.shares.nets.trial import Trial
from raysys.shares.paper import Paper

ShareModel = Anchored | Paper
RECIPES = {"paper": Recipe(1000, 1e-4, False), "anchored": Recipe(40, 2e-3, True)}
FEWEST_MONTHS_TO_VALIDATE = {"paper": 2, "anchored": 4}
DAMPING = 10.0  # operations and network features are many and noisy, so a net heeds them slowly
LEAST_SCALE = 0.02  # a change smaller than this is not magnified into a full-sized input


class Workers:
    """Does the heavy steps in this process. The Ray runtime overrides them."""

    block_rows = CPU_BLOCK_ROWS

    def search(self, trial: Trial, shapes: Sequence[Shape]) -> list[float]:
        return [trial(shape) for shape in shapes]

    def train(self, blocks: Sequence[Block], shape: Shape, recipe: Recipe) -> list[np.ndarray]:
        return [train_block(block, shape, recipe) for block in blocks]


@dataclass(frozen=True)
class Fit:
    model: ShareModel
    trials: dict[Shape, float]  # validation RMSE; empty where there was no choice to make or test
    predict: Callable[[np.ndarray], pd.DataFrame]  # for chosen rows of the features it learned from


def fit(
    features: Features,
    periods: Sequence[int],
    settings: ModelSettings,
    seed: int = 0,
    workers: Workers | None = None,
) -> Fit:
    """Learn from the months in `periods`. The latest fifth of them, up to a year, validates."""
    rows = features.rows
    usable = (rows["period"].isin(periods) & rows["contested"] & rows["share"].notna()).to_numpy()
    months = np.unique(rows["period"][usable])
    held = min(12, max(1, len(months) // 5)) * (
        len(months) >= FEWEST_MONTHS_TO_VALIDATE[settings.name]
    )
    validation = usable & rows["period"].isin(months[len(months) - held :]).to_numpy()
    names = features.known(rows["period"].isin(periods).to_numpy())
    lesson = _Lesson(features, validation, settings, seed, workers or Workers())
    if settings.name == "paper":
        route_nets, trials = lesson.learn(rows[names], np.zeros(len(rows)), usable, centred=True)
        paper = Paper(route_nets)
        return Fit(paper, trials, partial(paper.predict, features))

    history = build_history(features)
    common = fit_common(features, history, usable)
    # A net that cannot be validated would never be trusted, so none is trained.
    training = usable & ~validation & bool(held)
    inputs = history.changes.drop(columns=[n for n in PAPER_FEATURES if n not in names])
    route_nets, trials = lesson.learn(inputs, common.utility(history), training)
    model = weigh_nets(common, route_nets, features, history, validation)
    intervals = fit_intervals(features, history, model.shares(features, usable, history), usable)
    model = replace(model, intervals=intervals)
    return Fit(model, trials, partial(model.predict, features, history=history))


@dataclass(frozen=True)
class _Lesson:
    features: Features
    validation: np.ndarray
    settings: ModelSettings
    seed: int
    workers: Workers

    def learn(
        self, inputs: pd.DataFrame, offset: np.ndarray, training: np.ndarray, centred: bool = False
    ) -> tuple[RouteNets, dict[Shape, float]]:
        settings, rows = self.settings, self.features.rows
        recipe = RECIPES[settings.name]
        recipe = replace(recipe, epochs=settings.epochs or recipe.epochs)
        shapes = sorted({Shape(n, d) for n in settings.layers for d in settings.widths})
        taught = np.unique(rows["route"][training])
        net_of_route = np.full(len(self.features.routes), -1)
        net_of_route[taught] = range(len(taught))
        table = rows[["market", "share"]].assign(offset=offset, net=net_of_route[rows["route"]])
        # Seeds come from the routes' names, so that a net does not depend on its neighbours.
        names = self.features.routes[taught]
        seeds = np.array([zlib.crc32(f"{self.seed} {a} {b}".encode()) for a, b in names], "int64")

        groups = inputs[training].groupby(table["net"][training])
        centre, spread = groups.mean().to_numpy(float), groups.std(ddof=0).to_numpy(float)
        if centred:
            scale = np.where(spread > 1e-6 * np.abs(centre), spread, np.inf)
        else:
            centre, scale = np.zeros_like(centre), np.fmax(np.hypot(centre, spread), LEAST_SCALE)
            scale[:, inputs.columns.isin(PAPER_FEATURES[2:])] *= DAMPING
        blank = RouteNets(shapes[0], list(inputs), net_of_route, np.zeros((0, 0)), centre, scale)

        def blocks(chosen: np.ndarray, block_rows: int) -> list[Block]:
            given = blank.standardised(table["net"].to_numpy()[chosen], inputs[chosen].to_numpy())
            return pack(table[chosen], given, seeds, block_rows)

        earlier = training & ~self.validation
        testable = np.intersect1d(table["net"][earlier], table["net"][self.validation])
        trials: dict[Shape, float] = {}
        if len(testable) and len(shapes) > 1:
            picked = np.random.default_rng(self.seed).permutation(testable)[
                : settings.tuning_routes
            ]
            sample = table["net"].isin(picked).to_numpy()
            size = self.workers.block_rows
            trial = Trial(
                blocks(sample & earlier, size), blocks(sample & self.validation, size), recipe
            )
            trials = dict(zip(shapes, self.workers.search(trial, shapes), strict=True))
        shape = min(shapes, key=lambda candidate: trials.get(candidate, 0.0))

        weights = np.zeros(
            (len(taught), architecture.parameter_count(shape, inputs.shape[1])), "float32"
        )
        if packed := blocks(training, self.workers.block_rows):
            for block, trained in zip(
                packed, self.workers.train(packed, shape, recipe), strict=True
            ):
                weights[block.nets] = trained
        return replace(blank, shape=shape, weights=weights), trials
