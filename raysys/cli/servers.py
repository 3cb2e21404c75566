"""The commands that start and end servers."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

from raysys.cli.options import PLAIN, Space
from raysys.runtime.workspace import Workspace

cluster = typer.Typer(help="A Ray head and an MLflow server on this machine.", **PLAIN)


def _port(text: str) -> Any:
    return Option(min=1, max=65535, help=text)


def ui(
    port: Annotated[int, _port("On loopback.")] = 5000,
    browser: Annotated[bool, Option(help="Open it in a browser.")] = True,
    workspace: Space = None,
) -> None:
    """Open MLflow's UI on the workspace."""
    from raysys.commands import servers

    servers.ui(Workspace.open(workspace), port, browser)


@cluster.command()
def up(
    port: Annotated[int, _port("Ray's.")] = 6379,
    dashboard_port: Annotated[int, _port("Ray's dashboard and job server.")] = 8265,
    mlflow_port: Annotated[int, _port("MLflow's.")] = 5000,
    cpus: Annotated[int | None, Option(min=0, help="Default: all.")] = None,
    gpus: Annotated[int | None, Option(min=0, help="Default: all.")] = None,
    address: Annotated[
        str | None, Option(help="This machine's, for other machines to reach.")
    ] = None,
    join: Annotated[
        str | None, Option(help="A head's HOST:PORT, to be one of its workers.")
    ] = None,
    storage: Annotated[
        str | None, Option(help="Jobs' default checkpoint folder or s3:// address.")
    ] = None,
    autoscaling_config: Annotated[
        Path | None, Option(help="The file that ray up put on the head.")
    ] = None,
    workspace: Space = None,
) -> None:
    """Start them, on loopback unless --address is given."""
    from raysys.commands import servers
    from raysys.runtime.cluster.services import Node

    node = Node(
        address, join, port, dashboard_port, mlflow_port, cpus, gpus, storage, autoscaling_config
    )
    servers.up(Workspace.open(workspace), node)


@cluster.command()
def down(workspace: Space = None) -> None:
    """End what `cluster up` started on this workspace, and nothing else."""
    from raysys.commands import servers

    servers.down(Workspace.open(workspace))
