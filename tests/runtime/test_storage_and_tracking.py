import subprocess
import time
from dataclasses import replace

import numpy as np
import pytest
import requests
import yaml
from moto.server import ThreadedMotoServer
from ray.autoscaler._private.util import prepare_config, validate_config

from raysys.benchmark.training import random_blocks
from raysys.commands.publish import log_later, publish
from raysys.errors import RaysysError
from raysys.plan.planner import Planner, Question
from raysys.plan.study import Planners, run_study
from raysys.progress import Progress
from raysys.report.results import gather, load_results
from raysys.runtime import services
from raysys.runtime.checkpoints import Storage, content_key
from raysys.runtime.tracking import Tracker
from raysys.runtime.workspace import Workspace
from raysys.shares.nets.blocks import Recipe
from raysys.storage import write_json
from tests.runtime.harness import free_port
from tests.support import PROJECT


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    return Workspace.open(tmp_path_factory.mktemp("workspace"))


def test_any_change_of_data_or_recipe_changes_the_key():
    (block,), recipe = random_blocks(2, 3, 2, 4), Recipe(10, 1e-3, False)
    other = replace(block, share=np.nextafter(block.share, 1))
    keys = [
        content_key([b], r)
        for b, r in ((block, recipe), (other, recipe), (block, replace(recipe, epochs=11)))
    ]
    assert len(set(keys)) == 3
    assert keys[0] == content_key(random_blocks(2, 3, 2, 4), recipe)


def test_a_damaged_checkpoint_counts_as_missing(workspace):
    storage = Storage.open(None, workspace)
    storage.write("0", weights=np.arange(500))
    path = workspace.root / "checkpoints" / "0"
    path.write_bytes(path.read_bytes()[:-50])
    assert storage.read("0") is None
    assert "0" not in storage.names()


def test_checkpoints_on_a_mock_s3(workspace):
    server = ThreadedMotoServer("127.0.0.1", port := free_port(), verbose=False)
    server.start()
    try:
        address = f"s3://key:secret@bucket/runs?scheme=http&endpoint_override=127.0.0.1:{port}&region=us-east-1"
        with pytest.raises(RaysysError, match="Cannot write checkpoints") as error:
            Storage.open(address, workspace)
        assert "secret" not in str(error.value)
        requests.put(f"http://127.0.0.1:{port}/bucket")
        storage = Storage.open(address, workspace).inside("blocks")
        storage.write("7", weights=np.arange(3))
        assert (storage.names(), storage.require("7")["weights"].tolist(), storage.read("8")) == (
            {"7"},
            [0, 1, 2],
            None,
        )
    finally:
        server.stop()


@pytest.mark.parametrize(
    ("error", "status"), [(ValueError, "FAILED"), (KeyboardInterrupt, "KILLED")]
)
def test_a_run_is_marked_by_how_it_ended(workspace, error, status):
    tracker = Tracker(workspace)
    with pytest.raises(error), tracker.run("a run", {}) as run:
        Tracker(workspace)  # another job's start must not take a live run for an abandoned one
        assert tracker.client.get_run(run).info.status == "RUNNING"
        raise error
    assert tracker.client.get_run(run).info.status == status


def test_results_outlive_the_tracking_server_and_are_logged_later(
    workspace, model, tmp_path, monkeypatch, capsys
):
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
    results = gather(
        model,
        run_study(Planners(Planner(model)), Question(model.settings.changed({"carriers": 1}))),
        "whatif",
    )
    gone = Tracker(workspace)
    gone.client = type(gone.client)(f"http://127.0.0.1:{free_port()}")
    tags = {"kind": "whatif", "month": "2019-12", "data": "simulated"}
    publish(results.of_run(tags, []), tmp_path, gone, "0" * 32, Progress())
    assert f"raysys log {tmp_path}" in capsys.readouterr().out
    log_later(tmp_path, workspace, None)
    summary = load_results(tmp_path).summary
    (figures,) = summary.carriers.values()
    logged = Tracker(workspace).client.get_run(summary.mlflow_run_id)
    assert logged.data.metrics["passengers_plan"] == figures.passengers_plan


def test_down_spares_a_stranger_that_took_a_recorded_number(tmp_path):
    with subprocess.Popen(["sleep", "60"], start_new_session=True) as stranger:
        write_json(
            tmp_path / "cluster.json", {"processes": {"ray": [stranger.pid, time.time() - 30]}}
        )
        assert services.down(Workspace.open(tmp_path)) == 0
        assert stranger.poll() is None
        stranger.kill()


@pytest.mark.parametrize("name", ["cluster.yaml", "cluster/aws.yaml"])
def test_cluster_files_fit_rays_schema(name):
    config = yaml.safe_load((PROJECT / name).read_text())
    if config["provider"]["type"] == "local":
        config = prepare_config(config)
    validate_config(config)
    assert "--join" in config["worker_start_ray_commands"][0]
