"""Python's collector of cycles, in processes whose time goes largely to imports."""

import atexit
import gc


def collect_rarely() -> None:
    gc.set_threshold(100_000)  # collecting every 700 objects adds a sixth to the heavy imports
    atexit.register(gc.freeze)  # and a last collection adds seconds to the exit
