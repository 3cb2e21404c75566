"""Each worker of a Ray that raysys starts imports this first; see quiet.py."""

from raysys.runtime.garbage import collect_rarely

collect_rarely()
