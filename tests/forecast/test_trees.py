"""The trees' own evaluator against LightGBM's, which runs apart from torch here too."""

import subprocess
import sys

import numpy as np
import pytest

from raysys.errors import RaysysError
from raysys.forecast.trees import predict_trees, train_trees

PREDICT = """import lightgbm, numpy
numpy.save("found", lightgbm.Booster(model_file="trees.txt").predict(numpy.load("asked.npy")))"""


@pytest.mark.parametrize("slope", [0, 1])
def test_trees_predict_as_lightgbm_does_and_it_is_never_loaded_here(tmp_path, slope):
    rng = np.random.default_rng(0)
    inputs, asked = rng.normal(size=(2, 3000, 6)).round(1).astype("float32")
    target = slope * (inputs[:, 0] * inputs[:, 1] + np.abs(inputs[:, 2]) + inputs[:, 4])
    inputs[:, :3][rng.random((3000, 3)) < 0.1] = np.nan
    asked[rng.random(asked.shape) < 0.1] = np.nan
    text = train_trees(inputs, target, np.ones(3000))
    (tmp_path / "trees.txt").write_text(text)
    np.save(tmp_path / "asked.npy", asked)
    subprocess.run([sys.executable, "-c", PREDICT], cwd=tmp_path, check=True)
    assert predict_trees(text, asked).tolist() == np.load(tmp_path / "found.npy").tolist()
    assert "lightgbm" not in sys.modules


def test_a_missing_openmp_says_how_to_get_it(tmp_path, monkeypatch):
    (tmp_path / "lightgbm.py").write_text(
        "raise OSError('Library not loaded: @rpath/libomp.dylib')"
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with pytest.raises(RaysysError, match="brew install libomp"):
        train_trees(np.ones((5, 2)), np.ones(5), np.ones(5))
