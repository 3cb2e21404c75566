"""`ray up cluster.yaml` on three hosts in network namespaces."""

import json
import sys
from pathlib import Path

import pytest
import yaml

from tests.runtime.harness import SMALL
from tests.runtime.killing import VICTIMS
from tests.support import PROJECT

pytestmark = pytest.mark.slow
HOSTS = ["10.77.0.11", "10.77.0.12", "10.77.0.13"]
SETTINGS = SMALL | {
    "month": "2020-04..2020-10",
    "preset": "planner",
    "carriers": ["SIM1", "SIM2", "SIM3", "SIM4"],
    "model": SMALL["model"] | {"widths": [16, 32], "epochs": 1500},
    "simulator": {"routes": 500, "months": 24},
    "cluster": {"wait_seconds": 120},
}


def for_the_test_hosts(folder):
    """cluster.yaml with other addresses, credentials, install and resources, and nothing else."""
    config = yaml.safe_load((PROJECT / "cluster.yaml").read_text())
    config["provider"] |= {"head_ip": HOSTS[0], "worker_ips": HOSTS[1:]}
    config["auth"] = {"ssh_user": "root", "ssh_private_key": str(folder / "key")}
    config["setup_commands"][-1:] = [
        f"ln -sfn {sys.prefix} ~/raysys/.venv",
        "echo 'export PATH=~/raysys/.venv/bin:$PATH' >> ~/.bashrc",
    ]
    for commands in ("head_start_ray_commands", "worker_start_ray_commands"):
        config[commands] = [f"{command} --cpus 1" for command in config[commands]]
    return config


def on_the_hosts(user, command):
    """Runs it beside the three hosts, once the cluster is up."""
    folder = user.folder
    (folder / "cluster.yaml").write_text(yaml.safe_dump(for_the_test_hosts(folder)))
    script = f"""cd {PROJECT}
        ray get-auth-token --generate > /dev/null
        ray up --yes --no-config-cache --disable-usage-stats {folder}/cluster.yaml
        {command}"""
    namespaces = ("unshare", "--net", "--mount", "--pid", "--fork", "--kill-child", "--mount-proc")
    hosts = Path(__file__).with_name("three_hosts.sh")
    return user.run(*namespaces, "bash", hosts, folder, "bash", "-ec", script)


def test_the_benchmark_of_carriers_puts_an_actor_on_each_host(user):
    """With `-s`, this prints the benchmark's figures. None of them is asserted."""
    joined = "for _ in {1..30}; do ray status | grep -q /3.0.CPU && break; sleep 2; done"
    job = f"{joined}; ray job submit -- raysys benchmark --parts carriers --out ../speed"
    options = "--no-config-cache --disable-usage-stats"
    on_the_hosts(user, f"ray exec {options} {user.folder}/cluster.yaml '{job}'")
    figures = json.loads((user.folder / "host1/home/speed/benchmark.json").read_text())
    print(figures)
    assert [len(set(run["hosts"])) for run in figures["carriers"]["runs"]] == [1, 2, 3]


def test_a_season_on_three_hosts_equals_one_machines_whatever_is_killed(user):
    user.run(
        "raysys",
        "optimize",
        "--out",
        "alone",
        *user.settings(SETTINGS | {"cluster": {"workers": 1}}),
    )
    folder, head = user.folder, user.folder / "host1" / "home"
    head.mkdir(parents=True)
    for job in ("whole", *VICTIMS):  # each with checkpoints of its own
        cluster = SETTINGS["cluster"] | {"storage": f"/mnt/{job}"}
        cluster |= {"workers": 3} if job == "whole" else {}
        (head / f"{job}.yaml").write_text(json.dumps(SETTINGS | {"cluster": cluster}))
    output = on_the_hosts(user, f"python -m tests.runtime.killing {folder}")

    assert output.count("MLflow run") == 1 + len(VICTIMS), output
    placement = user.summary(head / "whole")["placement"]
    for places in (placement["blocks_by_worker"], placement["graph_actors"]):
        assert sorted(place.split()[0] for place in places) == HOSTS
    dealt = placement["actors_by_carrier"]
    assert dealt == {"SIM1": [0], "SIM2": [1], "SIM3": [2], "SIM4": [0]}
    assert user.summary(head / "driver")["placement"]["blocks_resumed"] > 0
    assert all(
        "was lost" in (folder / f"{job}.log").read_text() for job in VICTIMS if job != "driver"
    )
    for job in ("whole", *VICTIMS):
        actors = user.summary(head / job)["placement"]["graph_actors"]
        assert len(set(actors)) == len(actors), job
        assert (head / job / "plan.csv").read_text() == (folder / "alone" / "plan.csv").read_text()
    assert list((head / "raysys" / "workspace" / "artifacts").rglob("report.html"))
