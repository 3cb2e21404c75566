#!/usr/bin/env python3
"""The paper's optimization tables. Takes the options of `raysys reproduce`."""

import sys

from raysys.cli import main

if __name__ == "__main__":
    main(["reproduce", *sys.argv[1:]])
