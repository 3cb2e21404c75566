"""cluster up, cluster down and ui."""

import sys
import time
import webbrowser
from contextlib import suppress

import psutil

from raysys.errors import RaysysError
from raysys.runtime.cluster import services
from raysys.runtime.progress import console
from raysys.runtime.workspace import Workspace
from raysys.settings.schema import ClusterSettings


def _prepare_store(workspace: Workspace) -> str:
    """Make the tables under our lock, and the experiment that opens with or without a server."""
    from raysys.runtime.tracking.tracker import Tracker  # slow to import; Ray is starting meanwhile

    return Tracker(workspace, ClusterSettings(tracking_uri=workspace.store)).experiment


def _migrate_store(workspace: Workspace) -> None:
    from raysys.runtime.tracking.migration import migrate, store_lock  # slow to import too

    with store_lock(workspace):
        migrate(workspace.database)


def up(workspace: Workspace, node: services.Node) -> None:
    # On a head that others reach, the server makes the experiment, and so serves its files.
    prepare = _migrate_store if node.address else _prepare_store
    state = services.up(workspace, node, lambda: prepare(workspace))
    console.print(f"Ray: {state['ray']}")
    if "mlflow" in state:
        console.print(f"Ray's dashboard: {state['dashboard']}\nMLflow: {state['mlflow']}")
        console.print(
            "Submit with: ray job submit jobs/optimize_all.py\nEnd with: raysys cluster down"
        )


def down(workspace: Workspace) -> None:
    ended = services.down(workspace)
    console.print(
        f"Ended {ended} processes." if ended else f"No cluster of {workspace.root} is up."
    )


def ui(workspace: Workspace, port: int, browser: bool) -> None:
    if (cluster := services.running(workspace)) and "mlflow" in cluster:
        _announce(f"{cluster['mlflow']}/#/experiments", browser)
        return
    command = services.mlflow_command(workspace, port, "--port")
    runs = f"#/experiments/{_prepare_store(workspace)}/runs?workflowType=machine_learning"
    log = workspace.folder("logs") / "ui.log"
    with log.open("w") as output:
        server = psutil.Popen(command, stdout=output, stderr=output)
    try:
        while server.poll() is None and not services.listening(port):
            time.sleep(0.2)
        if server.poll() is None:
            _announce(f"http://{services.LOOPBACK}:{port}/{runs}", browser)
            console.print("Press Ctrl-C to end it.")
        server.wait()
        raise RaysysError(f"The MLflow server ended. Its log is {log}.")
    finally:
        with suppress(psutil.NoSuchProcess):
            services.end({server, *server.children(recursive=True)})


def _announce(address: str, browser: bool) -> None:
    console.print(f"MLflow: {address}")
    if browser and sys.stdout.isatty():
        webbrowser.open(address)
