"""The code in the manual runs."""

import doctest
import inspect
import logging
import re
import runpy
import shlex
import shutil

import pytest

import musexr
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


API = runpy.run_path(str(ROOT / "docs" / "make_api.py"))
PUBLIC = {name: thing for _, name, thing in API["documented"]()}


@pytest.fixture
def beside_examples(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MUSE2_USE_DEFAULT_SETTINGS", "1")
    monkeypatch.setattr(logging.getLogger("musexr"), "level", logging.NOTSET)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_code_on_each_page_runs(page, tmp_path, beside_examples):
    names = {"__name__": "__main__"}
    for kind, text in steps(page):
        if kind == "python":
            exec(compile(text, page.name, "exec"), names)
        elif kind == "sh":
            assert main(shlex.split(text, comments=True)[1:]) == 0, text
        else:
            (tmp_path / kind).parent.mkdir(exist_ok=True)
            (tmp_path / kind).write_text(text, encoding="utf-8")


def test_the_api_reference_is_up_to_date_and_has_every_public_name():
    assert API["PAGE"].read_text(encoding="utf-8") == API["page"](), "Run python docs/make_api.py"
    assert set(musexr.__all__) - set(PUBLIC) == {"__version__"}


@pytest.mark.parametrize("name", [name for name in PUBLIC if "." not in name.removeprefix("message.")])
def test_each_public_name_has_an_example_that_runs(name, beside_examples):
    """The examples of a class's methods run with those of the class."""
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert ">>>" in inspect.getdoc(PUBLIC[name])
    for key, thing in PUBLIC.items():
        if key == name or key.startswith(f"{name}."):
            runner.run(doctest.DocTestParser().get_doctest(inspect.getdoc(thing), {"musexr": musexr}, key, None, None))
    assert not runner.failures
