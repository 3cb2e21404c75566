import os
import shutil

import openpyxl
import pytest
from playwright.sync_api import sync_playwright
from pytest import approx

import raysys
from tests.support import QUICK_MODEL

HOSTILE = {"SIM1": "=1+1", "SIM2": "<IMG SRC=X ONERROR=ALERT(1)>", "SIM3": "{=A1}/../$X^"}
AIRPORTS = {
    f"S{i:03d}": code for i, code in enumerate("ATL ORD DFW DEN LAX JFK SEA MIA BOS PHX".split())
}


@pytest.fixture(scope="module")
def fitted(simulation):
    panel = simulation.panel.table().replace(
        {"carrier": HOSTILE, "origin": AIRPORTS, "dest": AIRPORTS}
    )
    return raysys.fit(panel, {"model": QUICK_MODEL, "carriers": list(HOSTILE.values())})


@pytest.fixture(scope="module")
def folder(fitted, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    fitted.what_if(curve=[95, 100]).save(folder)
    return folder


def test_names_stay_text_in_the_workbook_and_the_csv(folder):
    book = openpyxl.load_workbook(folder / "plan.xlsx")
    assert (book.sheetnames[0], len(book.sheetnames), book.sheetnames[-1]) == (
        "Summary",
        5,
        "Assumptions",
    )
    assert [(s["A5"].value, s["A5"].data_type) for s in book.worksheets[1:4]] == [
        (n, "s") for n in HOSTILE.values()
    ]
    assert (folder / "plan.csv").read_text().splitlines()[1].startswith("'=1+1,")
    assert set(raysys.load_plan(folder).routes["carrier"]) == set(HOSTILE.values())


def test_an_edited_workbook_is_scored(fitted, folder, tmp_path):
    planned = raysys.load_plan(folder).carriers["passengers_plan"].to_numpy()
    assert fitted.what_if(plan=folder / "plan.csv").carriers[
        "passengers_plan"
    ].to_numpy() == approx(planned)
    book = openpyxl.load_workbook(folder / "plan.xlsx")
    book.worksheets[1]["E5"] = 0
    book.save(tmp_path / "edited.xlsx")
    scored = fitted.what_if(plan=tmp_path / "edited.xlsx")
    assert scored.routes.loc[0, ["flights_plan", "passengers_plan"]].tolist() == [0, 0]
    assert scored.carriers["passengers_plan"].to_numpy()[1:] == approx(planned[1:])
    scored.save(tmp_path)
    assert "breaks a rule" in (tmp_path / "report.html").read_text()


def test_the_page_in_a_browser(folder):
    chromium = os.environ.get("CHROMIUM") or shutil.which("chromium")
    if not chromium:
        pytest.skip("chromium is not on the PATH, and CHROMIUM does not name it")
    with sync_playwright() as playwright:
        no_lookups = "--host-resolver-rules=MAP * ~NOTFOUND"
        page = playwright.chromium.launch(executable_path=chromium, args=[no_lookups]).new_page()
        trouble, requests = [], []
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda seen: trouble.append(seen))
        page.on("request", lambda request: requests.append(request.url))
        page.goto((folder / "report.html").as_uri())

        assert page.locator("nav button").all_inner_texts()[:3] == list(HOSTILE.values())
        page.locator("nav button").nth(1).click()
        shown = page.locator(".page:visible")
        assert (
            shown.locator("img").evaluate_all("all => all.map(i => i.naturalWidth > 0)")
            == [True] * 3
        )

        def column(number):
            return shown.locator(
                f".routes tbody tr:visible td:nth-child({number})"
            ).all_inner_texts()

        for descending in (True, False):
            shown.get_by_role("button", name="Change").click()
            changes = [int(text.replace("−", "-")) for text in column(4)]
            assert changes == sorted(changes, reverse=descending)
            assert min(changes) < 0 < max(changes)
        everything = column(1)
        shown.locator("input").fill("atl")
        assert column(1) == [route for route in everything if "ATL" in route] != everything
        assert not trouble
        assert [url for url in requests if not url.startswith("data:")] == [page.url]
