"""The folder that holds the MLflow store, checkpoints and caches."""

import os
import secrets
import time
from dataclasses import dataclass
from pathlib import Path

from raysys.system.storage import ensure_folder, read_stamped, stamp, write_json

RAY_JOB_FOLDERS = "working_dir_files"  # Ray unpacks a job's folder there, and deletes it after


def user_path(path: Path, must_exist: bool = False) -> Path:
    """An absolute path. A Ray job may run in a temporary copy of the project, so there a relative
    path is taken from the folder in which the cluster was started, unless the copy has the file.
    On a cluster that raysys did not start, that folder is ~/raysys.
    """
    path = path.expanduser()
    started_in = os.environ.get("RAYSYS_FOLDER")
    if not started_in and RAY_JOB_FOLDERS in Path.cwd().parts:
        started_in = str(Path.home() / "raysys")
    if started_in and not (must_exist and path.exists()):
        return Path(started_in, path)
    return path.absolute()


@dataclass(frozen=True)
class Workspace:
    root: Path

    @staticmethod
    def open(given: Path | None) -> "Workspace":
        root = ensure_folder(
            user_path(given or Path(os.environ.get("RAYSYS_WORKSPACE", "workspace")))
        )
        marker = root / "workspace.json"
        if not marker.exists():
            write_json(marker, stamp("workspace"))
        read_stamped(marker, "workspace")
        return Workspace(root.resolve())

    def folder(self, name: str) -> Path:
        return ensure_folder(self.root / name)

    @property
    def database(self) -> Path:
        return self.root / "mlflow.db"

    @property
    def store(self) -> str:
        return f"sqlite:///{self.database}"

    def output(self, given: Path | None, kind: str) -> Path:
        """The user's folder, or a new one that no other job shares."""
        name = f"{time.strftime('%Y%m%d-%H%M%S')}-{kind}-{secrets.token_hex(2)}"
        return user_path(given) if given else self.root / "runs" / name
