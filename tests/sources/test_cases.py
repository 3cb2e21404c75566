"""Invented files of the kinds that planners have. cases.json gives each one's right result."""

import json
from pathlib import Path

import pytest

import raysys
from tests.support import QUICK_MODEL

FOLDER = Path(__file__).with_name("cases")
CASES = json.loads((FOLDER / "cases.json").read_text())


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_case(case):
    paths = [FOLDER / path for path in case["paths"]]
    if case["step"] == "schedule":
        table = raysys.read_schedule(*paths, config=case.get("config"))
        for name in ("flights", "seats"):
            assert table.groupby("carrier")[name].sum().to_dict() == case[name]
        assert sorted(set(table["month"])) == case["months"]
        return
    if "passengers" not in case or case["name"] in (
        "08_t100_numeric_airports_only",
        "09_carrier_names_in_cp1251",
    ):
        with pytest.raises(raysys.RaysysError) as refusal:
            raysys.read(*paths)
        assert all(word in str(refusal.value) for word in case["refused"])
        return
    panel = raysys.read(*paths, config=case.get("config"))
    assert panel.groupby("carrier")["passengers"].sum().to_dict() == case["passengers"]
    assert sorted(set(panel["month"])) == case["months"]
    assert panel["flights"].sum() == case.get("flights", panel["flights"].sum())
    warnings = panel.attrs["warnings"]
    if case["step"] == "plan":
        warnings = raysys.fit(panel, {"model": QUICK_MODEL, "carriers": 1}).plan().warnings
    if words := case.get("warns"):
        assert any(all(word.lower() in text.lower() for word in words) for text in warnings)
