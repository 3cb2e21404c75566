"""Each thing that raysys takes from Ray's private parts. A Ray that changes one fails here."""

import inspect
import re
from pathlib import Path

import pytest
import ray
from ray.train import ScalingConfig
from ray.train.v2._internal.execution.scaling_policy import FixedScalingPolicy
from ray.train.v2.api.data_parallel_trainer import DataParallelTrainer

from raysys.runtime.cluster import quiet
from raysys.runtime.training.trainers import ClusterTrainer, LocalTrainer, NoAutoscaler

RAY = Path(ray.__file__).parent


@pytest.mark.parametrize("ours", [ClusterTrainer, LocalTrainer])
def test_the_trainers_drop_the_callbacks_that_they_mean_to(ours):
    usual, fewer = (
        {type(callback) for callback in kind(print)._create_default_callbacks()}
        for kind in (DataParallelTrainer, ours)
    )
    assert usual - fewer == set(ours.unused)


def test_the_local_trainer_replaces_all_that_asks_for_machines():
    fit = inspect.getsource(DataParallelTrainer.fit)
    assert re.search(r"self._initialize_and_run_controller\(.*scaling_policy=", fit, re.DOTALL)
    scaling = ScalingConfig(num_workers=2)
    with pytest.raises(AssertionError):  # Ray's own needs the process that it starts
        FixedScalingPolicy(scaling).make_decision_for_non_running_worker_group()
    assert "CoordinatorClient(" in inspect.getsource(FixedScalingPolicy.after_controller_start)
    assert NoAutoscaler(scaling).make_decision_for_non_running_worker_group().num_workers == 2


def test_train_sets_its_ctrl_c_handler_in_the_method_that_is_overridden():
    source = inspect.getsource(DataParallelTrainer)
    handler = inspect.getsource(DataParallelTrainer._register_sigint_handler)
    assert "self._register_sigint_handler(" in source
    assert source.count("signal.signal(") == handler.count("signal.signal(") == 1


def test_the_dashboard_asks_no_cloud_where_it_finds_the_bootstrap_file():
    source = (RAY / "dashboard/modules/usage_stats/usage_stats_head.py").read_text()
    assert "~/ray_bootstrap_config.yaml" in source


def test_ray_still_reads_every_variable_that_is_set_for_it():
    wanted = {name for name in quiet.DEFAULTS | quiet.FORCED if name.startswith(("RAY", "TUNE"))}
    read = {
        name.decode()
        for path in RAY.rglob("*.py")
        for name in re.findall(rb"\b(?:RAY|TUNE)_\w+", path.read_bytes())
    }
    raylet = (RAY / "core/src/ray/raylet/raylet").read_bytes()
    unread = (wanted | {"RAY_enable_autoscaler_v2", "RAY_preload_python_modules"}) - read
    assert [name for name in unread if f"{name}\0".encode() not in raylet] == []
