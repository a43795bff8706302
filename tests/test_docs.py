"""The code in the manual runs."""

import logging
import re
import shlex
import shutil

import pytest

from musexr.cli import main
from tests.building import EXAMPLES

ROOT = EXAMPLES.parent
#: A block after this comment needs something that a test does not have, such as a cluster.
NOT_RUN = "<!-- not run -->\n"
BLOCK = re.compile(rf'^({NOT_RUN})?```(\w*)(?: title="(.+?)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)


def steps(page):
    """List a page's files, Python blocks and musexr commands in their order."""
    found = []
    for skipped, language, title, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if title or (language == "python" and not skipped):
            found.append((title or language, text))
        elif language == "sh" and not skipped:
            found += [("sh", line) for line in text.replace("\\\n", "").splitlines() if line.startswith("musexr ")]
    return found


PAGES = [page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if steps(page)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_code_on_each_page_runs(page, tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MUSE2_USE_DEFAULT_SETTINGS", "1")
    monkeypatch.setattr(logging.getLogger("musexr"), "level", logging.NOTSET)
    names = {"__name__": "__main__"}
    for kind, text in steps(page):
        if kind == "python":
            exec(compile(text, page.name, "exec"), names)
        elif kind == "sh":
            assert main(shlex.split(text, comments=True)[1:]) == 0, text
        else:
            (tmp_path / kind).parent.mkdir(exist_ok=True)
            (tmp_path / kind).write_text(text, encoding="utf-8")
