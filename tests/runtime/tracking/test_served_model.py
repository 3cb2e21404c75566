"""The registered model, where only the packages that it lists are installed."""

import json
from importlib import metadata

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import raysys
from raysys.runtime.tracking.tracker import MODEL_PACKAGES

SERVE = """if True:
    import json, sys
    allowed = set(json.load(open("allowed.json"))) | set(sys.stdlib_module_names)
    for name in json.load(open("installed.json")):
        if name not in allowed:
            sys.modules[name] = None
    import pandas as pd
    from raysys.runtime.served import _load_pyfunc
    print(*_load_pyfunc("model").predict(pd.read_csv("asked.csv")).dropna(axis=1))
"""


def with_dependencies(names):
    found, waiting = set(), list(names)
    while waiting:
        name = canonicalize_name(waiting.pop())
        if name not in found:
            found.add(name)
            needs = map(Requirement, metadata.requires(name) or [])
            waiting += [n.name for n in needs if not n.marker or n.marker.evaluate({"extra": ""})]
    return found


@pytest.fixture
def serve(user, model):
    raysys.Model(model).save(user.folder / "model")
    last = model.panel.table().query("month == '2019-12'")
    asked = last[["origin", "dest", "carrier", "flights"]].assign(month="2020-02")
    asked.to_csv(user.folder / "asked.csv", index=False)

    def with_only(packages, **expected):
        installed, kept = metadata.packages_distributions(), with_dependencies(packages)
        allowed = [
            m for m, owners in installed.items() if kept & set(map(canonicalize_name, owners))
        ]
        (user.folder / "allowed.json").write_text(json.dumps([*allowed, "raysys"]))
        (user.folder / "installed.json").write_text(json.dumps(list(installed)))
        return user.run("python", "-c", SERVE, **expected)

    return with_only


def test_its_listed_requirements_are_enough_to_forecast_passengers(serve):
    assert "passengers_predicted" in serve(MODEL_PACKAGES).split()


def test_without_lightgbm_it_fails_aloud(serve, user):
    """Trees are trained in a process of their own, so a stand-in hides the package from it."""
    hiding = user.folder / "hiding"
    hiding.mkdir()
    (hiding / "lightgbm.py").write_text("raise ModuleNotFoundError('No module named lightgbm')")
    assert "LightGBM failed" in serve(MODEL_PACKAGES, fails=True, PYTHONPATH=str(hiding))
