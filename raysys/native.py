"""Building a C source for this processor. Each caller has a slower way for when that fails."""

import ctypes
import os
import shlex
import subprocess
import sys
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

FLAGS = "-O2 -march=native -ffp-contract=fast -fno-math-errno -fopenmp-simd -shared -fPIC".split()
BUILD_SECONDS = 120


@cache
def _build(source: Path, *options: str) -> ctypes.CDLL | str:
    """The library, or why there is none.

    Each process builds its own, in under a second, so none runs code meant for another machine.
    """
    try:
        with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            built = Path(folder, f"{source.stem}.so")
            compiler = shlex.split(os.environ.get("CC") or "cc")
            done = subprocess.run(
                [*compiler, *FLAGS, *options, source, "-o", built, "-lm"],
                capture_output=True,
                errors="replace",
                timeout=BUILD_SECONDS,
            )
            if done.returncode == 0:
                return ctypes.CDLL(str(built))
    except (OSError, ValueError, subprocess.SubprocessError) as error:
        return str(error)
    lines = [*done.stderr.splitlines(), f"{compiler[0]} ended with status {done.returncode}"]
    return next((line for line in lines if "error" in line), lines[0])


def failure(source: Path, *options: str) -> str:
    """What to tell the user if the source does not build here; otherwise empty."""
    built = _build(source, *options)
    if not isinstance(built, str):
        return ""
    return (
        f"{source.name} could not be built, so a slower way with the same results is in use. "
        f"Install a C compiler, or name one in CC. The cause: {built}"
    )


def library(source: Path, *options: str) -> ctypes.CDLL | None:
    """None without a C compiler that takes the source, or a temporary folder that may run it."""
    built = _build(source, *options)
    if isinstance(built, str):
        say_once(failure(source, *options))
        return None
    return built


@cache
def say_once(text: str) -> None:
    print(f"Note: {text}", file=sys.stderr)
