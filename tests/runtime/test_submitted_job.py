"""One small cluster with a single CPU, used as the README says."""

import ipaddress
import shutil
from pathlib import Path

import mlflow
import pandas as pd
import psutil
import pytest
import requests

import raysys
from tests.runtime.harness import User, alive, free_port
from tests.support import PROJECT

pytestmark = pytest.mark.xdist_group("submitted")
SETTINGS = {
    "carriers": 12,
    "simulator": {"routes": 100, "months": 10},
    "model": {"layers": [3], "widths": [16, 32]},
    "optimizer": {"epsilons": [100, 1000], "steps": 15},
}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    user = User(tmp_path_factory.mktemp("site"))
    shutil.copytree(PROJECT / "jobs", user.folder / "jobs")
    shutil.copytree(PROJECT / "jobs", user.folder / "upload" / "jobs")
    ray, jobs, ui = (free_port() for _ in range(3))
    user.jobs, user.ui = (f"http://127.0.0.1:{port}" for port in (jobs, ui))
    user.run(
        "raysys",
        "cluster",
        "up",
        "--cpus",
        1,
        "--port",
        ray,
        "--dashboard-port",
        jobs,
        "--mlflow-port",
        ui,
    )
    try:
        submit = ("ray", "job", "submit", "--address", user.jobs, "--working-dir", "upload", "--")
        user.log = user.run(
            *submit, "jobs/optimize_all.py", "--out", "out", *user.settings(SETTINGS)
        )
        user.client = mlflow.MlflowClient(user.ui, user.ui)
        yield user
    finally:
        started = user.cluster_processes()
        user.run("raysys", "cluster", "down")
    assert not alive(started)


def test_twelve_carriers_are_planned_with_one_cpu(site):
    summary, plan = site.summary("out"), pd.read_csv(site.folder / "out" / "plan.csv")
    assert len(summary["carriers"]) == 12
    for carrier, figures in summary["carriers"].items():
        own = plan[plan["carrier"] == carrier]
        assert own["flights_plan"] @ own["cost_per_flight"] <= figures["budget"] + 1e-3
        assert figures["passengers_now"] <= figures["passengers_plan"] <= figures["upper_bound"]
    assert (plan["passengers_plan"] <= plan["flights_plan"] * plan["seats_per_flight"]).all()
    assert "simulated" in site.log
    assert "last-load rule" in site.log


def test_the_run_is_in_mlflow(site):
    run = site.client.get_run(site.summary("out")["mlflow_run_id"])
    assert run.info.status == "FINISHED"
    assert run.inputs.dataset_inputs[0].dataset.digest == run.data.params["fingerprint"]
    assert "report.html" in [file.path for file in site.client.list_artifacts(run.info.run_id)]
    children = site.client.search_runs(
        [run.info.experiment_id], f"tags.mlflow.parentRunId = '{run.info.run_id}'"
    )
    carriers = [child for child in children if child.data.tags["kind"] == "carrier"]
    assert (len(carriers), len(children)) == (12, 16)
    assert len({frozenset(child.data.metrics) for child in carriers}) == 1
    assert len(site.client.get_metric_history(carriers[0].info.run_id, "aga_passengers")) > 10


def test_the_registered_model_predicts_in_a_new_process(site):
    panel = raysys.read(site.folder / "out" / "model" / "panel.parquet")
    schedule = panel.query("month == '2019-12'")[
        ["month", "origin", "dest", "carrier", "flights", "fare"]
    ]
    schedule.astype({"flights": int}).to_csv(site.folder / "schedule.csv", index=False)
    script = (
        "import mlflow, pandas; mlflow.pyfunc.load_model('models:/raysys-shares/1')"
        ".predict(pandas.read_csv('schedule.csv')).to_csv('shares.csv', index=False)"
    )
    site.run("python", "-c", script, MLFLOW_TRACKING_URI=site.ui, MLFLOW_DISABLE_TELEMETRY="true")
    expected = raysys.load_model(site.folder / "out").predict(schedule)
    pd.testing.assert_frame_equal(pd.read_csv(site.folder / "shares.csv"), expected)


def test_a_what_if_leaves_its_actor_warm(site):
    site.run(
        "raysys",
        "whatif",
        "--model",
        "out",
        "--carriers",
        "SIM1",
        "--budget",
        "110%",
        "--out",
        "more",
    )
    more, before = (site.summary(out)["carriers"]["SIM1"] for out in ("more", "out"))
    assert more["passengers_plan"] > before["passengers_plan"]
    assert sum("GraphActor" in " ".join(p.cmdline()) for p in alive(site.cluster_processes())) == 1


def test_no_job_without_the_token_and_the_token_is_written_nowhere(site):
    assert requests.post(f"{site.jobs}/api/jobs/", json={"entrypoint": "true"}).status_code == 401
    token = (site.home / ".ray" / "auth_token").read_bytes().strip()
    opened = {file.path for p in alive(site.cluster_processes()) for file in p.open_files()}
    (ray_logs,) = {
        path.split("/logs/")[0] for path in opened if "/session_" in path and "/logs/" in path
    }
    files = [
        *site.workspace.rglob("*"),
        *(site.folder / "out").rglob("*"),
        *Path(ray_logs, "logs").rglob("*"),
    ]
    assert not [file for file in files if file.is_file() and token in file.read_bytes()]
    assert token.decode() not in site.log


def test_everything_listens_on_loopback_and_the_home_is_left_alone(site):
    sockets = [
        s
        for p in alive(site.cluster_processes())
        for s in p.net_connections()
        if s.status == psutil.CONN_LISTEN
    ]
    addresses = [ipaddress.ip_address(s.laddr.ip.removeprefix("::ffff:")) for s in sockets]
    assert len(addresses) > 3
    assert all(address.is_loopback for address in addresses)
    assert not (site.home / "ray_bootstrap_config.yaml").exists()
