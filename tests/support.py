"""Small helpers that several test modules share."""

import os
from pathlib import Path

from raysys.panel.join import read_panel
from raysys.settings.schema import DataSettings

PROJECT = Path(__file__).parents[1]
REAL_DATA = Path(os.environ.get("RAYSYS_REAL_DATA", PROJECT.parent / "shared" / "data"))
QUICK_MODEL = {"layers": [3], "widths": [16], "epochs": 20}
ONE_EPSILON = {"epsilons": [1000]}  # so that there are no trials


def write(folder, name, text):
    """Indentation is stripped, so that a table can stand inside a test."""
    path = folder / name
    path.write_text("".join(f"{line.strip()}\n" for line in text.strip().splitlines()))
    return path


def panel_of(folder, settings=None, **tables):
    paths = [write(folder, f"{name}.csv", text) for name, text in tables.items()]
    return read_panel(paths, DataSettings(**settings or {}))
