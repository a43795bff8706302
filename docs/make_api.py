"""Write api.md from the docstrings of the public names: python docs/make_api.py"""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path

import musexr
import musexr.message

PAGE = Path(__file__).with_name("api.md")
INTRODUCTION = """\
# API reference

These are the public names, which keep working in later releases. All else may change. The page is made from the
docstrings by `python docs/make_api.py`, and the tests run its examples, after `import musexr`, in a folder that holds
`examples/`.
"""
SECTIONS = {
    "Making a model": "read_model ModelBuilder typical_days to_tables write_model",
    "Running it": "simulate plan dispatch build",
    "Reading results": "summary total_cost totals explain write_results open_results to_iamc figures write_report",
    "Many scenarios": "run_ensemble Scenario sensitivity",
    "MESSAGEix": "read_message message.Scenario message.make_df",
    "Errors": "ModelError InfeasibleError",
}


def documented() -> Iterator[tuple[str, str, object]]:
    """List each public function, class and method, with its section and its name."""
    for section, names in SECTIONS.items():
        for name in names.split():
            module = musexr.message if "." in name else musexr
            yield section, name, (thing := getattr(module, name.removeprefix("message.")))
            if inspect.isclass(thing) and not issubclass(thing, Exception):
                for key, method in inspect.getmembers(thing, inspect.isroutine):
                    if not key.startswith("_"):
                        yield section, f"{name}.{key}", method


def page() -> str:
    parts, current = [INTRODUCTION], None
    for section, name, thing in documented():
        if section != current:
            parts.append(f"## {(current := section)}\n")
        level = "####" if "." in name.removeprefix("message.") else "###"
        parts += [f"{level} `{name}`\n", *_signature(name, thing), *_markdown(inspect.getdoc(thing) or "")]
    return "\n".join(parts)


def _signature(name: str, thing: object) -> Iterator[str]:
    if inspect.isclass(thing) and issubclass(thing, Exception):
        return
    signature = inspect.signature(thing)
    plain = [each.replace(annotation=each.empty) for each in signature.parameters.values() if each.name != "self"]
    yield f"`{name.rpartition('.')[2]}{signature.replace(parameters=plain, return_annotation=signature.empty)}`\n"


def _markdown(docstring: str) -> Iterator[str]:
    """Turn examples into code blocks, and a section such as ``Args:`` into a list."""
    for paragraph in re.split(r"\n\s*\n", docstring):
        if paragraph.startswith(">>>"):
            yield f"```pycon\n{re.sub(' *# doctest:.*', '', paragraph)}\n```\n"
        elif re.match(r"\w+:\n    ", paragraph):
            for item in re.split(r"\n    (?=\S)", paragraph)[1:]:
                names, _, meaning = " ".join(item.split()).partition(": ")
                yield f"- `{names}`: {meaning.replace('``', '`')}"
            yield ""
        else:
            yield paragraph.replace("``", "`") + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
