import pytest

from raysys.errors import RaysysError
from raysys.settings.files import load_settings
from raysys.settings.schema import Settings


def from_text(folder, text, encoding="utf-8", **options):
    (folder / "rules.yaml").write_text(text, encoding=encoding)
    return load_settings(folder / "rules.yaml", **options)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("rules: {max_chnage: 10%}", "Did you mean 'max_change'"),
        ("rules: {slots: {ATL: {mx: 4}}}", "Did you mean 'max'"),
        ("rules: {max_change: 30}", "such as 30%"),
        ("rules: {budget: -5}", "must be an amount"),
        ("rules: {locked: [ATL]}", "such as ATL-MCO"),
        ("month: 2019-13", "YYYY-MM"),
        ("routes: 5\nroutes: 6", "set twice"),
        ("routes: [", "not valid YAML"),
        ("data: {mergers: {A: B, B: A}}", "back into itself"),
        ("optimizer: {objective: paper}", "--preset paper"),
    ],
)
def test_mistakes_name_the_file_and_the_fix(tmp_path, text, message):
    with pytest.raises(RaysysError, match=f"rules.yaml.*{message}"):
        from_text(tmp_path, text)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_codes_stay_text_in_any_encoding(tmp_path, encoding):
    settings = from_text(tmp_path, "# café\ncarriers: [NO, 16, 9e, 010]", encoding)
    assert settings.carriers == ["NO", "16", "9E", "010"]


def test_options_win_over_the_file_and_the_file_over_the_preset(tmp_path):
    settings = from_text(tmp_path, "routes: 5\nrules: {max_change: 10%}", routes=7, preset="paper")
    assert (settings.routes, settings.rules.change_limit) == (7, 0.1)
    assert (settings.model.name, settings.rules.both_directions) == ("paper", False)


def test_a_carriers_rules_replace_only_their_own_keys_even_after_storing(tmp_path):
    settings = from_text(tmp_path, "rules: {budget: 90%}\ncarrier_rules: {wn: {max_change: none}}")
    for version in (settings, load_settings(settings.stored())):
        assert (version.rules_for("WN").budget, version.rules_for("WN").change_limit) == (
            "90%",
            None,
        )
        assert version.rules_for("DL").change_limit == 0.3


def test_stored_settings_hold_no_addresses():
    settings = Settings().changed({"cluster": {"tracking_uri": "https://me:secret@127.0.0.1"}})
    assert "secret" not in str(settings.stored())
