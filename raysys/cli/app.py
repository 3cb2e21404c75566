"""The commands and their options."""

import os
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from raysys.cli.options import (
    Budget,
    Carriers,
    Columns,
    Config,
    Data,
    Month,
    Months,
    Objective,
    Optimizer,
    Out,
    Preset,
    Routes,
    Schedules,
    Space,
    all_existing,
    existing,
    headings,
    inputs,
    numbers_in,
    one_path_each,
)
from raysys.errors import RaysysError
from raysys.runtime.cluster import quiet
from raysys.runtime.garbage import collect_rarely
from raysys.runtime.tracking.process import TrackingProcess
from raysys.runtime.workspace import Workspace, user_path
from raysys.settings.files import load_settings, settings_given

BTS_FILES = "https://transtats.bts.gov/PREZIP"
PLAIN: dict[str, Any] = {"no_args_is_help": True, "rich_markup_mode": None}
app = typer.Typer(
    help="Plan how many flights to fly on each route.",
    add_completion=False,
    pretty_exceptions_enable=False,
    **PLAIN,
)
cluster = typer.Typer(help="A Ray head and an MLflow server on this machine.", **PLAIN)
app.add_typer(cluster, name="cluster")


@app.command()
def optimize(
    data: Data = None,
    out: Out = None,
    carriers: Carriers = None,
    routes: Routes = None,
    month: Months = None,
    schedule: Schedules = None,
    preset: Preset = None,
    objective: Objective = None,
    optimizer: Optimizer = None,
    column: Columns = None,
    budget: Budget = None,
    config: Config = None,
    workspace: Space = None,
) -> None:
    """Fit the share model and plan each carrier's flights."""
    changes = {
        "optimizer": {"name": optimizer, "objective": objective},
        "rules": {"budget": budget},
    }
    paths, settings = inputs(
        data,
        config,
        column,
        carriers=carriers,
        routes=routes,
        month=month,
        preset=preset,
        **changes,
    )
    schedules, space = all_existing(schedule), Workspace.open(workspace)
    with TrackingProcess(space, settings.cluster) as tracking:
        from raysys.commands.optimize import optimize

        optimize(paths, schedules, settings, tracking, space.output(out, "optimize"))


@app.command()
def whatif(
    model: Annotated[Path, Option(help="The output folder of raysys optimize.")],
    budget: Budget = None,
    curve: Annotated[str, Option(help="Budgets as percentages of today's: 90,100,110.")] = "",
    rivals: Annotated[
        Path | None, Option(help="Table of carrier, origin, dest, flights, fare.")
    ] = None,
    plan: Annotated[
        Path | None, Option(help="Your own plan.xlsx, plan.csv or changes.csv, to score.")
    ] = None,
    month: Months = None,
    schedule: Schedules = None,
    carriers: Carriers = None,
    preset: Preset = None,
    objective: Objective = None,
    optimizer: Optimizer = None,
    column: Columns = None,
    config: Config = None,
    out: Out = None,
    workspace: Space = None,
) -> None:
    """Plan again, or score a plan, from a stored model."""
    options = {
        "carriers": carriers,
        "month": month,
        "preset": preset,
        "data": {"columns": headings(column)},
    }
    changes = settings_given(
        config and existing(config),
        **options,
        optimizer={"name": optimizer, "objective": objective},
    )
    load_settings(**options, optimizer={"name": optimizer}, rules={"budget": budget})
    files = {
        "rivals": rivals and existing(rivals),
        "plan": plan and existing(plan),
        "schedule": all_existing(schedule),
    }
    folder, percents, space = (
        existing(model),
        numbers_in(curve, "--curve"),
        Workspace.open(workspace),
    )
    with TrackingProcess(space, load_settings(cluster=changes.get("cluster")).cluster) as tracking:
        from raysys.commands.whatif import what_if

        out = space.output(out, "whatif")
        what_if(folder, changes, tracking, out, percents, budget=budget, **files)


@app.command()
def backtest(
    data: Data = None,
    months: Annotated[int, Option(min=1, help="How many of the last months to predict.")] = 3,
    models: Annotated[
        str | None, Option(help="Names with commas, or all. Default: anchored and the rules.")
    ] = None,
    leave_one_out: Annotated[
        bool, Option("--leave-one-out", help="The paper's validation: later months train too.")
    ] = False,
    horizon: Annotated[
        int | None,
        Option(
            min=1, max=12, help="Forecast passengers too, from the data this many months before."
        ),
    ] = None,
    routes: Routes = None,
    column: Columns = None,
    config: Config = None,
    out: Out = None,
    workspace: Space = None,
) -> None:
    """Predict each of the last months from earlier ones, and score the models."""
    from raysys.shares.evaluation.catalogue import Backtest

    paths, settings = inputs(data, config, column, routes=routes)
    plan = Backtest.asked(months, models, leave_one_out, horizon)
    space = Workspace.open(workspace)
    with TrackingProcess(space, settings.cluster) as tracking:
        from raysys.commands.backtest import run_backtest

        run_backtest(paths, settings, tracking, space.output(out, "backtest"), plan)


@app.command()
def reproduce(
    data: Data = None,
    sizes: Annotated[str, Option(help="Numbers of routes.")] = "3,10,1000,2262",
    carriers: Carriers = None,
    month: Month = None,
    preset: Preset = None,
    column: Columns = None,
    config: Config = None,
    out: Out = None,
    workspace: Space = None,
) -> None:
    """The paper's tables of optimizers, with the default as one more row."""
    paths, settings = inputs(data, config, column, carriers=carriers, month=month, preset=preset)
    counts = [max(1, round(size)) for size in numbers_in(sizes, "--sizes")] or [
        settings.modelled_routes
    ]
    space = Workspace.open(workspace)
    with TrackingProcess(space, settings.cluster) as tracking:
        from raysys.commands.reproduce import reproduce

        reproduce(paths, settings, tracking, space.output(out, "reproduce"), counts)


@app.command()
def ingest(
    paths: Annotated[list[Path], Argument(help="Files, folders or zips.")],
    out: Annotated[Path, Option(help="The panel to write: .parquet, .csv or .xlsx.")],
    column: Columns = None,
    config: Config = None,
    workspace: Space = None,
) -> None:
    """Join downloads into one panel, and report its coverage."""
    found, settings = inputs(paths, config, column)
    from raysys.commands import data

    data.ingest(found, settings, Workspace.open(workspace), user_path(out))


@app.command()
def simulate(
    out: Annotated[Path, Option(help="The panel to write, or with --raw a folder.")],
    routes: Routes = None,
    months: Annotated[int | None, Option(help="Default: 120.")] = None,
    seed: Annotated[int | None, Option(help="Default: 0.")] = None,
    raw: Annotated[bool, Option("--raw", help="Write it as the BTS and NTSB tables.")] = False,
    config: Config = None,
    workspace: Space = None,
) -> None:
    """Write a simulated market."""
    _, settings = inputs(None, config, seed=seed, simulator={"routes": routes, "months": months})
    from raysys.commands import data

    data.simulate(settings, user_path(out), raw)


@app.command()
def download(
    table: Annotated[
        str, Argument(help="db1b-market, db1b-coupon, db1b-ticket, ontime or ontime-marketing.")
    ],
    first: Annotated[str, Option("--from", help="YYYY-MM")],
    last: Annotated[str, Option("--to", help="YYYY-MM")],
    out: Annotated[Path | None, Option(help="Default: downloads in the workspace.")] = None,
    address: Annotated[str, Option(help="Where the files are served.")] = BTS_FILES,
    workspace: Space = None,
) -> None:
    """Fetch BTS tables. Run it again to resume."""
    from raysys.months import period_of
    from raysys.sources.bytes.download import file_names

    names = file_names(
        table, *(period_of(str(load_settings(month=m).month)) for m in (first, last))
    )
    from raysys.commands import data

    data.download(
        names, address, user_path(out) if out else Workspace.open(workspace).folder("downloads")
    )


@app.command()
def benchmark(
    out: Out = None,
    parts: Annotated[
        str,
        Option(
            help="With commas, or all. Beyond the default: release, paper, greedy, truth, tickets, "
            "launches, reference, scale, season, stream."
        ),
    ] = "train,plan,ingest,whatif,device,forecast,exact,job",
    data: Annotated[
        list[Path] | None,
        Option(
            metavar="PATH...",
            help="Real data for the parts exact, tickets, launches and reference.",
        ),
    ] = None,
    workspace: Space = None,
) -> None:
    """Measure speed and memory on simulated data."""
    from raysys.benchmark.suite import part_names, run_benchmark

    names, space = part_names(parts), Workspace.open(workspace)
    run_benchmark(names, all_existing(data), space, space.output(out, "benchmark"))


@app.command()
def log(
    folder: Annotated[Path, Argument(help="The output folder of optimize or whatif.")],
    config: Config = None,
    workspace: Space = None,
) -> None:
    """Log stored results to MLflow, as after the server was down."""
    (found,), settings = inputs([folder], config)
    with TrackingProcess(Workspace.open(workspace), settings.cluster) as tracking:
        from raysys.commands.publish import log_later

        log_later(found, tracking)


def _port(text: str) -> Any:
    return Option(min=1, max=65535, help=text)


@app.command()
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


def main(arguments: Sequence[str] | None = None) -> None:
    if sys.platform == "win32" or not hasattr(os, "getsid"):
        sys.exit(
            "Error: the commands need Linux or macOS. On Windows, run them in WSL (wsl --install), "
            "or use the Python API, which needs no Ray."
        )
    quiet.apply()
    collect_rarely()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that clean-up runs
    try:
        app(
            one_path_each(sys.argv[1:] if arguments is None else arguments),
            prog_name="raysys",
        )
    except RaysysError as error:
        sys.exit(f"Error: {error}")
    except OSError as error:
        if not error.filename:
            raise
        sys.exit(f"Error: {error.filename}: {error.strerror}. Check the path and the disk.")
