"""The page of a plan with connections, openings and fleets, whose names would be markup."""

import re

import openpyxl
import pytest
from pytest import approx

import raysys
from raysys.report.wording import without_folders
from tests.report.conftest import REAL
from tests.support import QUICK_MODEL

pytestmark = pytest.mark.xdist_group("browser")
FLEETS = {True: "=1+1", False: "</SCRIPT><IMG SRC=X ONERROR=ALERT(1)>"}


@pytest.fixture(scope="module")
def model(simulation, tmp_path_factory):
    airports = {f"S{number:03d}": code for number, code in enumerate(REAL)}
    panel = simulation.panel.table().replace({"origin": airports, "dest": airports})
    panel = panel.query("month == '2019-12'")
    panel["aircraft"] = (panel["seats"] > 130 * panel["flights"]).map(FLEETS)
    panel.to_csv(path := tmp_path_factory.mktemp("private") / "legs.csv", index=False)
    config = {"model": QUICK_MODEL, "carriers": 1, "preset": "network"}
    bold = {"objective": "profit", "cautious": False}  # a cautious plan opens nothing here
    return raysys.fit(raysys.read(path), config | {"optimizer": bold})


@pytest.fixture(scope="module")
def folder(model, tmp_path_factory):
    model.plan().save(folder := tmp_path_factory.mktemp("network"))
    return folder


def figure(page):
    return float(page.locator("[data-total=gain]").get_attribute("data-value"))


def test_a_choice_with_openings_and_fleets_scores_as_the_page_says(page, model, tmp_path):
    assert figure(page) == approx(model.plan().carriers["value_gain"].item(), rel=0.01)
    hours = page.locator(".hours").inner_text()
    for number in (0, 3):
        page.locator(".changes input").nth(number).uncheck()
    assert page.locator(".hours").inner_text() != hours and FLEETS[False] in hours
    with page.expect_download() as download:
        page.locator(".download").click()
    download.value.save_as(tmp_path / "choice.csv")
    scored = model.what_if(plan=tmp_path / "choice.csv")
    assert figure(page) == approx(scored.carriers["value_gain"].item(), rel=0.05)
    assert len(scored.changes) == len(model.plan().changes) - 2


def test_changes_hubs_fleets_and_unchanged_routes_are_explained(page):
    text = page.locator(".carrier").text_content()
    assert re.search(r"open \w{3}-\w{3}, \d+ a week, \d+ seats", text)
    for words in (
        "our other itineraries",
        "profit with the route, less its profit without it",
        "Hubs (",
        "not chosen",
        "Network contribution",
    ):
        assert words in text
    page.get_by_text("Every planned route").click()
    page.locator(".routes:visible tr:has(td:nth-child(3):text-is('0')) .link").first.click()
    detail = page.locator("#detail").inner_text()
    assert "One fewer:" in detail and "Profit on the route" in detail
    page.keyboard.press("Escape")
    page.locator(".map path[data-pair]").first.dispatch_event("click")
    assert page.locator("#detail .feed").count() > 0
    assert "move most" in page.locator("#detail").inner_text()
    assert "are taken to change planes" in page.locator("#trust").text_content()


def test_fleets_stay_text_in_the_workbook(folder):
    cells = openpyxl.load_workbook(folder / "plan.xlsx")["Fleets"]["B"][4:]
    assert {(cell.value, cell.data_type) for cell in cells} == {(n, "s") for n in FLEETS.values()}


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("/srv/my plans/a.csv replaces /srv/b.csv on 3 routes", "a.csv replaces b.csv on 3 routes"),
        (r"C:\Users\me\legs.xlsx: 3 rows", "legs.xlsx: 3 rows"),
        ("Run cluster/setup.sh, and/or wait 1 / 2 h", "Run cluster/setup.sh, and/or wait 1 / 2 h"),
    ],
)
def test_files_are_named_without_their_folders(text, shown):
    assert without_folders(text) == shown
