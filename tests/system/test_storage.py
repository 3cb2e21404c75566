import pandas as pd
import pytest

from raysys.errors import RaysysError
from raysys.system.storage import atomic, check_stamp, read_csv, safe_name, write_csv


def test_a_failed_write_keeps_the_old_file_and_leaves_nothing(tmp_path):
    (tmp_path / "plan.csv").write_text("old")
    with pytest.raises(ZeroDivisionError), atomic(tmp_path / "plan.csv") as scratch:
        scratch.write_text(f"half{1 / 0}")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("plan.csv", "old")]


def test_csv_text_is_no_formula_and_reads_back(tmp_path):
    table = pd.DataFrame({"carrier": ["=1+1", "NA", "16", "@A"], "change": [-1, 2, 3, 4]})
    write_csv(tmp_path / "t.csv", table)
    assert (tmp_path / "t.csv").read_text().splitlines()[1] == "'=1+1,-1"
    pd.testing.assert_frame_equal(read_csv(tmp_path / "t.csv"), table)


def test_safe_names_are_plain_and_distinct():
    names = [safe_name(text) for text in ("PA (1)", "PA [1]", "../..", "WN")]
    assert len(set(names)) == 4
    assert all(name.replace("_", "").replace("-", "").isalnum() for name in names)


def test_a_later_format_asks_for_an_upgrade():
    with pytest.raises(RaysysError, match="Upgrade raysys"):
        check_stamp({"format": "model", "version": 99}, "model", "model.json")
