"""A script that trains LightGBM in a process of its own, from stdin to stdout.

On macOS, LightGBM's OpenMP and torch's can crash a process that loads both.
"""

import pickle
import sys

OPTIONAL = ("sklearn", "pandas", "pyarrow", "matplotlib", "dask", "polars")  # and slow to import

if __name__ == "__main__":
    sys.modules.update(dict.fromkeys(OPTIONAL))  # type: ignore[arg-type]
    import lightgbm

    inputs, target, weight, options = pickle.load(sys.stdin.buffer)
    booster = lightgbm.train(options, lightgbm.Dataset(inputs, target, weight=weight))
    sys.stdout.buffer.write(booster.model_to_string().encode())
