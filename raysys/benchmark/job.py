"""The whole main job as a user runs it: time by stage, memory, and how they grow."""

import json
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from raysys.errors import RaysysError
from raysys.storage import write_json

MACHINES = 3
SHARED_OUT = ("Ray Tune)", "Ray Train)", "graph actors)")  # how those stages' titles end


def _memory(job: psutil.Process) -> int:
    """Bytes of the job and all its processes, with shared pages counted once where possible."""
    total = 0
    with suppress(psutil.Error):
        for process in [job, *job.children(recursive=True)]:
            with suppress(psutil.Error):
                memory = process.memory_full_info()
                total += getattr(memory, "pss", memory.rss)
    return total


def _run(folder: Path, settings: dict[str, Any]) -> dict[str, Any]:
    write_json(folder / "settings.yaml", settings)  # JSON is YAML
    options = ["--config", "settings.yaml", "--workspace", "workspace", "--out", "out"]
    started, peak = time.perf_counter(), 0
    job = psutil.Popen(
        [sys.executable, "-m", "raysys", "optimize", *options],
        cwd=folder,
        stdout=subprocess.DEVNULL,
    )
    try:
        while job.poll() is None:
            peak = max(peak, _memory(job))
            with suppress(psutil.TimeoutExpired):
                job.wait(2)
    finally:
        with suppress(psutil.NoSuchProcess):
            job.terminate()
    seconds = time.perf_counter() - started
    if not (folder / "out" / "timings.json").exists():
        raise RaysysError("The benchmarked job failed. Its error is above.")
    stages = json.loads((folder / "out" / "timings.json").read_text())
    stages["Imports and shutting down"] = round(seconds - sum(stages.values()), 2)
    return {"seconds": seconds, "peak_gb": peak / 1e9, "stages": stages}


def whole_job(scratch: Path) -> dict[str, Any]:
    return _run(scratch, {})


def scaling(scratch: Path) -> dict[str, Any]:
    one, two = (_run(scratch / str(n), {"cluster": {"workers": n}}) for n in (1, 2))
    large = _run(scratch / "large", {"routes": 22620, "cluster": {"workers": 2}})
    # A shared-out stage takes fixed + work / workers, and two runs give both parts.
    work = sum(
        2 * max(one["stages"][title] - seconds, 0)
        for title, seconds in two["stages"].items()
        if title.endswith(SHARED_OUT)
    )
    return {
        "one_worker": one,
        "two_workers": two,
        "ten_times_the_routes": large,
        "time_growth": large["seconds"] / two["seconds"],
        "memory_growth": large["peak_gb"] / two["peak_gb"],
        "estimated_seconds_on_three_such_machines": two["seconds"] - work / 2 * (1 - 1 / MACHINES),
    }
