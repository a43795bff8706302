"""Make the manual's two pictures from real reports: python docs/make_pictures.py. It needs playwright and Chromium."""

import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

import musexr

DOCS = Path(__file__).parent
EXAMPLES = DOCS.parent / "examples"

# Copies a card, as it is drawn now, into a gallery at the top of the page.
COPY_CARD = """name => {
  if (!window.gallery) document.body.insertAdjacentHTML("afterbegin", '<div id="gallery" class="cards"></div>');
  gallery.append(document.getElementById(name).cloneNode(true));
  gallery.lastChild.id = "";
}"""
# Two cards to a row, whatever their width in the report
HALVES = (
    ".cards { padding: 12px; margin-bottom: 4px } main { padding: 0 } .card, .card.wide { flex: 0 0 calc(50% - 8px) }"
)


def opened(browser, results, file, style=""):
    musexr.write_report(results, file)
    file.write_text(file.read_text(encoding="utf-8").replace("</style>", f"{style}</style>", 1), encoding="utf-8")
    page = browser.new_page(viewport={"width": 1240, "height": 900}, device_scale_factor=1.25)
    page.set_default_timeout(120_000)
    page.goto(file.as_uri())
    page.wait_for_selector("body[aria-busy=false]")
    return page


def country(browser, file):
    page = opened(browser, {"country": musexr.simulate(musexr.read_model(EXAMPLES / "country"))}, file, HALVES)
    for name in ("capacity", "emissions", "dispatch"):
        page.evaluate(COPY_CARD, name)
    page.select_option("select[name=commodity]", "hydrogen")
    page.wait_for_selector("body[aria-busy=false]")
    page.evaluate(COPY_CARD, "storage_level")
    page.locator("#gallery").screenshot(path=DOCS / "country.png")


def comparison(browser, file):
    model = musexr.read_model(EXAMPLES / "town")
    page = opened(browser, {"agents": musexr.simulate(model), "planner": musexr.plan(model)}, file)
    card = page.locator("#headlines").bounding_box()
    top = {"x": 0, "y": 0, "width": page.viewport_size["width"], "height": card["y"] + card["height"] + 12}
    page.screenshot(path=DOCS / "report.png", clip=top)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for picture in (country, comparison):
            picture(chromium, Path(folder) / "report.html")
