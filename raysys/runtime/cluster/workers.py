"""What runs inside Ray's tasks, and Tune's and Train's workers.

A worker with no GPU and a C compiler never imports torch, which would take it seconds.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import ray

from raysys.runtime.cluster.checkpoints import Storage, content_key
from raysys.runtime.cluster.faults import Result, reported
from raysys.shares.nets import train_c
from raysys.shares.nets.blocks import Shape
from raysys.shares.nets.training import method, train_block
from raysys.shares.nets.trial import Trial
from raysys.system.memory import release_free_memory


def device() -> str:
    """A logical GPU with no real one behind it computes on the CPU."""
    if not ray.get_gpu_ids():
        return "cpu"
    import torch

    return "cuda" if torch.cuda.is_available() else "cpu"


def place() -> str:
    """This worker's node and the GPUs that Ray gave it."""
    node = f"{ray.util.get_node_ip_address()} node {ray.get_runtime_context().get_node_id()[:8]}"
    return node + "".join(f" GPU {number}" for number in ray.get_gpu_ids())


def device_name() -> str:
    """What it really computes on."""
    if device() == "cpu":
        return "cpu"
    import torch

    return f"cuda ({torch.cuda.get_device_name()})"


def carry_out(work: Callable[..., Result], *arguments: Any) -> Result:
    with reported(place):
        result = work(*arguments)
    release_free_memory()
    return result


call = ray.remote(carry_out)


def try_shape(layers: int, width: int, trial: Trial, storage: Storage) -> float:
    with reported(place):
        rmse = trial(Shape(layers, width), device())
        storage.write(content_key(Shape(layers, width)), rmse=np.array(rmse))
    return rmse


def train_shard(config: dict[str, Any]) -> None:
    from ray import train  # graph actors import this module too

    with reported(place):
        shape, rank = config["shape"], train.get_context().get_world_rank()
        facts = {"place": place(), "device": device_name(), "method": method(shape, device())}
        if device() == "cpu":  # a worker's own output reaches nobody
            facts["note"] = train_c.failure(shape)
        for name, block in config["shards"][rank]:
            weights = train_block(ray.get(block), shape, config["recipe"], device())
            config["storage"].write(name, weights=weights, **{n: np.array(facts[n]) for n in facts})
