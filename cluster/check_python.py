"""Says, before pip starts, if Ray has no wheel for this Python. It runs on any Python 3."""

import platform
import sys

OLDEST, NEWEST = (3, 11), (3, 14)

if not OLDEST <= sys.version_info[:2] <= NEWEST:
    sys.exit(
        "raysys needs Python 3.11 to 3.14, for which Ray has wheels, and this is "
        + ".".join(map(str, sys.version_info[:2]))
        + ". Name another, as in: make PYTHON=python3.13"
    )
if sys.platform == "darwin" and platform.machine() == "x86_64":
    sys.exit(
        "Ray has no wheels for Intel Macs. On an Apple chip, name an arm64 Python in PYTHON; "
        "otherwise use Linux, or a Linux container."
    )
