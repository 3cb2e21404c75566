"""The paper's optimization tables, on any data."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import ray
import torch

from raysys.commands.display import print_table
from raysys.commands.inputs import load_panel, run_tags
from raysys.commands.optimize import start_services
from raysys.errors import RaysysError
from raysys.model.fitted import Model, fit_model, up_to
from raysys.months import month_of
from raysys.plan.market.base import build_base
from raysys.plan.paper_tables import method_rows
from raysys.plan.preflight import checked_carriers
from raysys.progress import Progress, console
from raysys.runtime import workers
from raysys.runtime.records import flat_settings, log_dataset
from raysys.runtime.session import Session
from raysys.runtime.training import RayWorkers
from raysys.runtime.workspace import Workspace
from raysys.settings import Settings
from raysys.storage import ensure_folder, records, write_csv


@ray.remote
def _column(model: Model, carrier: str, routes: int) -> list[dict[str, Any]]:
    torch.set_num_threads(1)
    return list(method_rows(model, carrier, routes, workers.device()))


def reproduce(
    paths: Sequence[Path], settings: Settings, workspace: Workspace, out: Path, sizes: Sequence[int]
) -> None:
    progress, settings = Progress(), settings.changed({"routes": max(sizes)})
    with Session(workspace, settings.cluster) as session:
        panel = up_to(load_panel(paths, settings, session, progress), settings.periods)
        if settings.periods and settings.month != month_of(panel.rows["period"].iloc[-1]):
            raise RaysysError("The paper's tables are for one flown month. Name one in --month.")
        carriers = checked_carriers(panel.rows, build_base(panel, settings), settings)
        ensure_folder(out)
        tracker, tags = start_services(session, progress), run_tags("reproduce", paths, panel)
        with tracker.run(f"paper's tables {tags['data']}", tags) as run:
            model = fit_model(panel, settings, RayWorkers(session, progress))
            counts, shared = (
                sorted({min(size, len(model.routes)) for size in sizes}),
                ray.put(model),
            )
            task = _column.options(num_gpus=int(session.capacity(1).resource == "GPU"))
            columns = [
                task.remote(shared, carrier, count) for count in counts for carrier in carriers
            ]

            def done() -> int:
                return len(ray.wait(columns, num_returns=len(columns), timeout=0)[0])

            with progress.stage("Running every optimizer", len(columns), done):
                table = pd.DataFrame([row for column in ray.get(columns) for row in column])
            write_csv(out / "tables.csv", table)
            _print_tables(table, panel.simulated)
            console.print(f"Files: {out} (tables.csv)")
            tracker.log(run, flat_settings(settings.stored()), {})
            log_dataset(tracker, run, tags["data"], panel.fingerprint(), list(map(str, paths)))
            tracker.client.log_artifact(run, str(out / "tables.csv"))
            for (method, carrier), own in table.groupby(["method", "carrier"], sort=False):
                curves = {
                    f"{n}_by_routes": [(r["routes"], r[n]) for r in records(own)]
                    for n in ("passengers", "seconds")
                }
                labels = {"method": method, "carrier": carrier}
                tracker.child(
                    run, f"{carrier} {method}", tags | {"kind": "method"} | labels, labels, curves
                )


def _print_tables(table: pd.DataFrame, simulated: bool) -> None:
    for routes, own in table.groupby("routes"):
        for measure, form in (("passengers", "{:,.0f}"), ("seconds", "{:,.2f}")):
            console.print(f"{measure.title()}, top {routes:,} {'simulated ' * simulated}routes")
            print_table(
                own.pivot_table(measure, "method", "carrier", sort=False).reset_index(),
                default=form,
            )
