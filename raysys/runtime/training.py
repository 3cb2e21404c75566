"""Route nets on Ray: Tune chooses their shape, and Train shards the blocks over its workers."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict

import numpy as np
import ray
from ray import train
from ray.train.v2.api.config import FailureConfig

from raysys import native
from raysys.progress import Progress
from raysys.runtime import workers
from raysys.runtime.checkpoints import content_key
from raysys.runtime.session import LostWork, Session, persevere
from raysys.runtime.trainers import ClusterTrainer, LocalTrainer
from raysys.runtime.tuning import grid_search
from raysys.shares.fitting import Workers
from raysys.shares.nets.blocks import CPU_BLOCK_ROWS, GPU_BLOCK_ROWS, Block, Recipe, Shape, balance
from raysys.shares.nets.trial import Trial


class RayWorkers(Workers):
    """Work that the storage already holds is not done again."""

    def __init__(self, session: Session, progress: Progress) -> None:
        self.session, self.progress = session, progress
        self.block_rows = (
            GPU_BLOCK_ROWS if session.capacity(1).resource == "GPU" else CPU_BLOCK_ROWS
        )
        self.facts: dict[str, object] = {}  # who trained what, for the summary

    def search(self, trial: Trial, shapes: Sequence[Shape]) -> list[float]:
        storage = self.session.storage.inside(f"trials/{content_key(trial)}")

        def attempt() -> None:
            if todo := [shape for shape in shapes if storage.read(content_key(shape)) is None]:
                capacity = self.session.capacity(len(todo))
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

        with self.progress.stage(
            "Choosing l and d (Ray Tune)", len(shapes), lambda: len(storage.names())
        ):
            persevere(attempt, self.progress.note)
        return [float(storage.require(content_key(shape))["rmse"]) for shape in shapes]

    def train(self, blocks: Sequence[Block], shape: Shape, recipe: Recipe) -> list[np.ndarray]:
        storage = self.session.storage.inside(f"blocks/{content_key(list(blocks), shape, recipe)}")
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
                    raise LostWork(str(error)) from None

        nets = sum(len(block.nets) for block in blocks)
        with self.progress.stage(
            f"Training {nets:,} route nets (Ray Train)", len(blocks), lambda: len(storage.names())
        ):
            persevere(attempt, self.progress.note)
        finished = [storage.require(str(i)) for i in range(len(blocks))]
        for note in filter(None, (str(block.get("note", "")) for block in finished)):
            native.say_once(note)
        places = Counter(str(block["place"]) for block in finished)
        methods = Counter(str(block.get("method", "torch")) for block in finished)
        self.facts = {
            "blocks": len(blocks),
            "blocks_resumed": resumed,
            "blocks_by_worker": dict(places),
            "blocks_by_method": dict(methods),
        }
        return [block["weights"] for block in finished]
