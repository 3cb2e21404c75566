"""Stacked training against a loop over the routes, and against the matrix-multiply rate."""

import os
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import numpy as np
import pandas as pd
import torch

from raysys.benchmark.measure import require_agreement, timed
from raysys.shares import nets
from raysys.shares.blocks import CPU_BLOCK_ROWS, DECAY, DECAY_EPOCHS, Block, Recipe, Shape, pack
from raysys.shares.training import train_block

ROUTES, MONTHS, CARRIERS, INPUTS, EPOCHS = 2262, 120, 4, 19, 1000
SAMPLE = Recipe(epochs=100, rate=1e-4, silent_start=False)
SAMPLE_BLOCKS_PER_CORE, LOOP_ROUTES, REPEATS = 2, 4, 3


def random_blocks(routes: int, months: int, carriers: int, inputs: int) -> list[Block]:
    rng, rows = np.random.default_rng(0), np.arange(routes * months * carriers)
    share = rng.dirichlet(np.ones(carriers), routes * months).ravel()
    table = pd.DataFrame(
        {
            "net": rows // (months * carriers),
            "market": rows // carriers,
            "offset": 0.0,
            "share": share,
        }
    )
    given = rng.standard_normal((len(rows), inputs), "float32")
    return pack(table, given, np.arange(routes), CPU_BLOCK_ROWS)


def loop_over_routes(
    block: Block, routes: int, shape: Shape, recipe: Recipe, carriers: int
) -> np.ndarray:
    """The same maths in ordinary torch: autograd, and fused Adam, for one route after another."""
    inputs, trained = block.inputs.shape[2], []
    starts = torch.from_numpy(nets.initial_weights(block.seeds, shape, inputs, recipe.silent_start))
    for route in range(routes):
        parts = [
            part[0].clone().requires_grad_() for part in nets.split(starts[[route]], shape, inputs)
        ]
        given, share = torch.from_numpy(block.inputs[route]), torch.from_numpy(block.share[route])
        adam = torch.optim.Adam(parts, recipe.rate, fused=True)
        decay = torch.optim.lr_scheduler.StepLR(adam, DECAY_EPOCHS, DECAY)
        for _ in range(recipe.epochs):
            hidden = torch.addmm(parts[1], given, parts[0]).relu()
            for weight, bias in zip(parts[2:-1:2], parts[3:-1:2], strict=True):
                hidden = hidden + torch.addmm(bias, hidden, weight).relu()
            predicted = (hidden @ parts[-1]).view(-1, carriers).softmax(1)
            adam.zero_grad()
            torch.nn.functional.mse_loss(predicted.view(-1), share).backward()
            adam.step()
            decay.step()
        trained.append(torch.cat([part.detach().flatten() for part in parts]))
    return torch.stack(trained).numpy()


def _useful_flops(shape: Shape) -> int:
    """For a row and an epoch: forward and both backward products, none for the inputs' slope."""
    return 4 * INPUTS * shape.width + 6 * shape.width * ((shape.layers - 1) * shape.width + 1)


def _utilities(weights: np.ndarray, block: Block, shape: Shape) -> torch.Tensor:
    parts = nets.split(torch.from_numpy(weights[:LOOP_ROUTES]), shape, INPUTS)
    return (
        nets.forward(parts, torch.from_numpy(block.inputs[:LOOP_ROUTES]))
        .view(-1, CARRIERS)
        .softmax(1)
    )


def against_loop(_: Path) -> dict[str, Any]:
    cores, threads = os.cpu_count() or 1, torch.get_num_threads()
    routes = cores * SAMPLE_BLOCKS_PER_CORE * (CPU_BLOCK_ROWS // (MONTHS * CARRIERS))
    blocks, shapes = random_blocks(routes, MONTHS, CARRIERS, INPUTS), []
    whole = ROUTES * EPOCHS / SAMPLE.epochs
    # A process for each core, as the job has a Train worker for each.
    with ProcessPoolExecutor(cores, get_context("spawn")) as pool:

        def stacked(shape: Shape) -> list[np.ndarray]:
            return list(pool.map(partial(train_block, shape=shape, recipe=SAMPLE), blocks))

        stacked(Shape(5, 32))  # starts the processes
        for shape in (Shape(layers, width) for layers in (3, 4, 5) for width in (16, 32)):
            ours, trained = timed(partial(stacked, shape), REPEATS)
            loops = []
            for count in {1, threads}:  # the loop gets whichever suits it
                torch.set_num_threads(count)
                loops.append(
                    timed(
                        partial(loop_over_routes, blocks[0], LOOP_ROUTES, shape, SAMPLE, CARRIERS),
                        REPEATS,
                    )
                )
            torch.set_num_threads(threads)
            loop, looped = min(loops, key=lambda pair: pair[0])
            difference = float(
                (_utilities(trained[0], blocks[0], shape) - _utilities(looped, blocks[0], shape))
                .abs()
                .max()
            )
            require_agreement(difference < 5e-3, "Stacked and looped training")
            shapes.append(
                vars(shape)
                | {
                    "stacked_seconds": ours / routes * whole,
                    "loop_seconds": loop / LOOP_ROUTES * whole,
                    "largest_share_difference": difference,
                }
            )
    square = torch.randn(2048, 2048)
    matmul_rate = 2 * 2048**3 / timed(lambda: square @ square, 9)[0]
    rate = (
        _useful_flops(Shape(5, 32))
        * MONTHS
        * CARRIERS
        * ROUTES
        * EPOCHS
        / shapes[-1]["stacked_seconds"]
    )
    return {
        "ratios": {
            "train_vs_loop": geometric_mean(
                s["loop_seconds"] / s["stacked_seconds"] for s in shapes
            ),
            "train_vs_matmul_rate": rate / matmul_rate,
        },
        "extrapolated": f"to {ROUTES} routes x {EPOCHS} epochs, from {SAMPLE.epochs} epochs of "
        f"{routes} routes (stacked) and of {LOOP_ROUTES} (loop)",
        "shapes": shapes,
        "training_gflops": rate / 1e9,
        "matmul_gflops": matmul_rate / 1e9,
    }
