import shutil
from contextlib import contextmanager

import pytest

import musexr
from tests.analysis.models import ODD_NAME, ensemble, simulated

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
pytestmark = [pytest.mark.slow, pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")]


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api")
    with api.sync_playwright() as playwright, playwright.chromium.launch(executable_path=CHROMIUM) as browser:
        yield browser


@contextmanager
def opened(browser, results, path):
    """Open a report, and in the end check that it complained of nothing and asked for nothing."""
    musexr.write_report(results, path)
    complaints, requests = [], []
    with browser.new_page(offline=True) as page:
        page.set_default_timeout(120_000)
        page.on("console", lambda message: message.type in ("error", "warning") and complaints.append(message.text))
        page.on("pageerror", complaints.append)
        page.on("request", lambda request: requests.append(request.url))
        page.goto(path.as_uri())
        choose(page)
        yield page
    assert complaints == []
    assert requests == [path.as_uri()]


def choose(page, **choices):
    for name, choice in choices.items():
        page.select_option(f"select[name={name}]", choice)
    page.wait_for_selector("body[aria-busy=false]")


def plotted(page, chart):
    return page.eval_on_selector(f"#{chart} .plot", "plot => plot.data.map(trace => trace.y)")


def test_the_selectors_work_offline_and_names_stay_text(browser, tmp_path):
    results = simulated(ODD_NAME)
    with opened(browser, {ODD_NAME: results}, tmp_path / "report.html") as page:
        assert page.text_content("h1") == ODD_NAME
        assert ODD_NAME in page.locator("#capacity .legendtext").all_text_contents()
        assert ODD_NAME in page.locator("#sankey .node-label").all_text_contents()
        assert plotted(page, "capacity") == [[20, 30], [0, 10]]
        assert "15PJ a year+50% since 2020" in page.text_content("#headlines")

        choose(page, region="south", commodity="gas", year="2020")
        assert plotted(page, "balance") == [[20, 30], [-20, -30]]
        same = musexr.figures(results, region="south", commodity="gas", year=2020)
        assert plotted(page, "costs") == [list(trace.y) for trace in same["costs"].data]
        assert "a year in which agents invested" in page.text_content("#options")


def test_an_ensemble_has_its_own_selector_and_lists_what_failed(browser, tmp_path):
    with opened(browser, ensemble(), tmp_path / "report.html") as page:
        choose(page, process="boiler")
        assert plotted(page, "process_capacity") == [[20, 30], [20, 10]]
        assert page.text_content("#scenarios tbody tr").startswith("too_muchinfeasible")
