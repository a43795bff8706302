"""Measure the report of some results: its size, the time to write it, and the time that Chromium takes to show it.

report.py RESULTS [--repeats N]
"""

import argparse
import shutil
import statistics
import tempfile
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

import musexr

# The page notes the times itself, because playwright looks for a selector only every half second.
WATCH = """
window.seen = {};
new MutationObserver(() => {
  if (!seen.first && document.querySelector(".plot .main-svg")) seen.first = performance.now();
  if (!seen.last && document.body?.ariaBusy === "false") seen.last = performance.now();
}).observe(document, { subtree: true, childList: true, attributeFilter: ["aria-busy"] });
"""


def opening_times(page_file, repeats):
    """Give the seconds from the request to the first chart and to the last, each time in a new browser."""
    with sync_playwright() as playwright:
        for _ in range(repeats):
            with playwright.chromium.launch(executable_path=shutil.which("chromium")) as browser:
                page = browser.new_page(viewport={"width": 1360, "height": 900})
                page.add_init_script(WATCH)
                page.goto(page_file.as_uri())
                page.wait_for_selector("body[aria-busy=false]")
                yield page.evaluate("[seen.first / 1000, seen.last / 1000]")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path)
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        page_file = Path(folder) / "report.html"
        started = time.perf_counter()
        musexr.write_report(args.results, page_file)
        print(f"{page_file.stat().st_size / 1e6:.1f} MB, written in {time.perf_counter() - started:.1f} s")
        first, last = map(statistics.median, zip(*opening_times(page_file, args.repeats), strict=True))
        print(f"First chart after {first:.1f} s, and all after {last:.1f} s (medians of {args.repeats})")


if __name__ == "__main__":
    main()
