"""When Python's collector of cycles may run."""

import atexit
import gc
from collections.abc import Iterator
from contextlib import contextmanager


def collect_rarely() -> None:
    gc.set_threshold(100_000)  # collecting every 700 objects adds a sixth to the heavy imports
    atexit.register(gc.freeze)  # and a last collection adds seconds to the exit


@contextmanager
def uncollected() -> Iterator[None]:
    gc.disable()
    try:
        yield
    finally:
        gc.enable()
