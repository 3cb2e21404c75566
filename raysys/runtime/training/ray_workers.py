"""A fit on Ray: tasks take the shards, Tune chooses the nets' shape, and Train trains them."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import ray
from ray import train
from ray.train.v2.api.config import FailureConfig

from raysys.runtime.cluster import workers
from raysys.runtime.cluster.checkpoints import Storage, content_key
from raysys.runtime.cluster.faults import own_or_lost, with_retries
from raysys.runtime.cluster.pruning import in_use
from raysys.runtime.cluster.session import Session
from raysys.runtime.progress import Progress
from raysys.runtime.training.trainers import ClusterTrainer, LocalTrainer
from raysys.runtime.training.tuning import grid_search
from raysys.shares.nets.blocks import CPU_BLOCK_ROWS, Block, Recipe, Shape, balance, gpu_block_rows
from raysys.shares.nets.trial import Trial
from raysys.shares.workers import Result, ShardRef, Workers
from raysys.system import native

# Less work than these is done sooner than another process starts.
SHARED_ROWS, TRIAL_ROW_EPOCHS = 1_000_000, 10_000_000
GPU_BLOCKS = 24  # at least, for a large panel: they divide evenly among 2, 3, 4, 6 or 12 GPUs


class RayWorkers(Workers):
    """Work that the storage already holds is not done again."""

    def __init__(
        self,
        session: Session,
        progress: Progress,
        rows: int = 0,
        meanwhile: Callable[[float], None] = lambda _: None,
    ) -> None:
        """`rows` is the panel's size. `meanwhile` starts the given part of other work, for the
        CPUs that Tune and Train leave idle as they start their processes one after another.
        """
        self.meanwhile = meanwhile
        self.session, self.progress, self.shares_out = session, progress, rows >= SHARED_ROWS
        self.facts: dict[str, object] = {}  # who trained what, for the summary

    def keep(self, work: Callable[..., Any], parts: Iterable[Any], *shared: Any) -> list[ShardRef]:
        run = self.session.submit if self.shares_out else super().keep
        return list(run(work, parts, *shared))

    def gather(
        self, work: Callable[..., Result], parts: Iterable[Any], *shared: Any
    ) -> list[Result]:
        kept = self.keep(work, parts, *shared)
        return self.session.results(kept) if self.shares_out else kept

    def block_rows(self, rows: int, shape: Shape, inputs: int) -> int:
        """On GPUs, as many as fit. Checkpoints are by block, so the number of GPUs has no say."""
        if not self.session.gpu_memory:
            return CPU_BLOCK_ROWS
        fair = rows // GPU_BLOCKS
        return min(gpu_block_rows(self.session.gpu_memory, shape, inputs), max(fair, 1 << 15))

    def _storage(self, kind: str, *inputs: object) -> Storage:
        folder = self.session.storage.inside(f"{kind}/{content_key(*inputs)}")
        return in_use(self.session.workspace, folder)

    def search(self, trial: Trial, shapes: Sequence[Shape]) -> list[float]:
        storage = self._storage("trials", trial)
        work = trial.recipe.epochs * sum(block.work for block in trial.training)

        def attempt() -> None:
            if todo := [shape for shape in shapes if storage.read(content_key(shape)) is None]:
                capacity = self.session.capacity(
                    min(len(todo), 1 + len(todo) * work // TRIAL_ROW_EPOCHS)
                )
                points = [asdict(shape) for shape in todo]
                resources = {capacity.resource: 1.0}
                grid_search(
                    self.session,
                    workers.try_shape,
                    points,
                    resources,
                    capacity.workers,
                    trial=trial,
                    storage=storage,
                )

        self.meanwhile(0.5)
        with self.progress.stage(
            "Choosing l and d (Ray Tune)", len(shapes), lambda: len(storage.names())
        ):
            with_retries(attempt, self.progress.note)
        return [float(storage.require(content_key(shape))["rmse"]) for shape in shapes]

    def train(self, blocks: Sequence[Block], shape: Shape, recipe: Recipe) -> list[np.ndarray]:
        storage = self._storage("blocks", list(blocks), shape, recipe)
        resumed = len(storage.names())

        def attempt() -> None:
            if not (todo := [i for i in range(len(blocks)) if storage.read(str(i)) is None]):
                return
            capacity = self.session.capacity(len(todo))
            shards = [
                [(str(todo[i]), ray.put(blocks[todo[i]])) for i in shard]
                for shard in balance([blocks[i].work for i in todo], capacity.workers)
            ]
            # Routes share no gradients, so the workers need no process group and open no port.
            with self.session.storage.scratch() as place:
                trainer = (ClusterTrainer if self.session.address else LocalTrainer)(
                    workers.train_shard,
                    train_loop_config={
                        "shards": shards,
                        "shape": shape,
                        "recipe": recipe,
                        "storage": storage,
                    },
                    scaling_config=train.ScalingConfig(
                        num_workers=capacity.workers,
                        use_gpu=capacity.resource == "GPU",
                        placement_strategy="SPREAD",
                    ),
                    # A restart is ours to make, at the size that the cluster has by then.
                    run_config=train.RunConfig(
                        failure_config=FailureConfig(controller_failure_limit=0), **place
                    ),
                )
                try:
                    trainer.fit()
                except (train.TrainingFailedError, ray.exceptions.RayError) as error:
                    raise own_or_lost(
                        [*getattr(error, "worker_failures", {}).values(), error]
                    ) from None

        nets = sum(len(block.nets) for block in blocks)
        self.meanwhile(1.0)
        with self.progress.stage(
            f"Training {nets:,} route nets (Ray Train)", len(blocks), lambda: len(storage.names())
        ):
            with_retries(attempt, self.progress.note)
        finished = [storage.require(str(i)) for i in range(len(blocks))]
        for note in filter(None, (str(block.get("note", "")) for block in finished)):
            native.say_once(note)
        places = Counter(str(block["place"]) for block in finished)
        methods = Counter(str(block.get("method", "torch")) for block in finished)
        devices = {str(block["place"]): str(block.get("device", "")) for block in finished}
        self.facts = {
            "blocks": len(blocks),
            "blocks_resumed": resumed,
            "blocks_by_worker": dict(places),
            "blocks_by_method": dict(methods),
            "worker_devices": devices,
        }
        return [block["weights"] for block in finished]
