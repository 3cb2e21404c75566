"""Building a C source for this processor. Each caller has a slower way for when that fails."""

import ctypes
import os
import shlex
import subprocess
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

FLAGS = "-O2 -march=native -ffp-contract=fast -fno-math-errno -fopenmp-simd -shared -fPIC".split()
BUILD_SECONDS = 120


@cache
def library(source: Path, *options: str) -> ctypes.CDLL | None:
    """None without a C compiler that takes the source, or a temporary folder that may run it.

    Each process builds its own, in under a second, so none runs code meant for another machine.
    """
    try:
        with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            built = Path(folder, f"{source.stem}.so")
            compiler = shlex.split(os.environ.get("CC") or "cc")
            subprocess.run(
                [*compiler, *FLAGS, *options, source, "-o", built, "-lm"],
                check=True,
                capture_output=True,
                timeout=BUILD_SECONDS,
            )
            return ctypes.CDLL(str(built))
    except (OSError, ValueError, subprocess.SubprocessError):
        return None
