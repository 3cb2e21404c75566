import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

import raysys
from tests.support import QUICK_MODEL

HOSTILE = {"SIM1": "=1+1", "SIM2": "</SCRIPT><IMG SRC=X ONERROR=ALERT(1)>", "SIM3": '{=A1}/.."$X^,'}
REAL = "ATL ORD DFW DEN LAX JFK SEA MIA BOS PHX SFO IAH MCO CLT MSP DTW PHL SLC SAN TPA".split()


@pytest.fixture(scope="session")
def names():
    return list(HOSTILE.values())


@pytest.fixture(scope="session")
def fitted(simulation, names):
    """A season for carriers whose names would be formulas and markup."""
    airports = {f"S{number:03d}": code for number, code in enumerate(REAL)}
    panel = simulation.panel.table().replace(
        {"carrier": HOSTILE, "origin": airports, "dest": airports}
    )
    season = {"month": "2020-02..2020-04", "preset": "planner", "rules": {"fleet_hours": "102%"}}
    return raysys.fit(panel, {"model": QUICK_MODEL, "carriers": names} | season)


@pytest.fixture(scope="session")
def folder(fitted, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    fitted.what_if(curve=[95, 100]).save(folder)
    fitted.save(folder / "model")
    return folder


@pytest.fixture(scope="module")
def browser():
    chromium = os.environ.get("CHROMIUM") or shutil.which("chromium")
    if not chromium:
        pytest.skip("chromium is not on the PATH, and CHROMIUM does not name it")
    with sync_playwright() as playwright:
        no_lookups = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        yield playwright.chromium.launch(executable_path=chromium, args=[no_lookups])


@pytest.fixture
def page(browser, folder):
    """Fails its test on any console message, error, alert or request."""
    page, trouble = browser.new_page(), []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda seen: trouble.append(seen))
    page.on("request", lambda r: r.url.startswith(("file:", "data:", "blob:")) or trouble.append(r))
    page.goto((folder / "report.html").as_uri())
    yield page
    assert not trouble
