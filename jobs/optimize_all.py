#!/usr/bin/env python3
"""The main job. Takes the options of `raysys optimize`."""

import sys

from raysys.cli import main

if __name__ == "__main__":
    main(["optimize", *sys.argv[1:]])
