"""Write input-tables.md, the file reference, from the schema: ``python docs/make_input_tables.py``."""

from collections.abc import Iterable
from pathlib import Path

from musexr.inputs.schema import HOMES, TABLES, Column, Table
from musexr.inputs.schema.settings import KEYS, METHODS, Key
from musexr.inputs.schema.variables import DIMENSIONS, OPTIONAL_DIMENSIONS, VARIABLES, Variable

PAGE = Path(__file__).with_name("input-tables.md")
INTRODUCTION = """\
<!-- Written by docs/make_input_tables.py. Change musexr/inputs/schema/, and run it. -->

# Input tables

Every setting, file and column of a model, and the variables of the Dataset that they become. [Inputs](inputs.md)
explains the selectors and the rules across tables.

## model.toml

`milestone_years` is required: a list of ascending years. `encoding` may name the [code page](inputs.md#spreadsheets)
of the CSV files. The other keys are optional, and are the Dataset's `attrs`.
"""
FILES = """\
## Files

A column that is not required may be left out. Its cells may be empty too, unless its default is only for a column that
is left out.
"""
DATASET = """\
## The model Dataset

Labels keep the order of the files. NaN and empty text mean "not given", and flags are 0 or 1. A dimension or a variable
marked * is there only in a model that uses it.
"""


def page() -> str:
    """Return the whole reference."""
    dimensions = [
        (f"`{dim}`{' *' * (dim in OPTIONAL_DIMENSIONS)}", meaning) for dim, (meaning, _) in DIMENSIONS.items()
    ]
    return "\n".join(
        [
            INTRODUCTION,
            _grid(("Key", "Holds", "Default", "Meaning"), (_key(name, key) for name, key in KEYS.items())),
            FILES,
            *map(_table, TABLES.values()),
            DATASET,
            _grid(("Dimension", "Label"), dimensions),
            _grid(("Variable", "Dimensions", "Units", "Meaning", "From"), map(_variable, VARIABLES.values())),
        ]
    )


def _grid(header: tuple[str, ...], rows: Iterable[tuple[str, ...]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in [header, ("---",) * len(header), *rows])


def _key(name: str, key: Key) -> tuple[str, ...]:
    only = f" (only under {' and '.join(key.methods)})" if key.methods != METHODS else ""
    if name == "highs":
        return f"`{name}`", "tables", "", key.meaning
    return f"`{name}`", str(key.kind), _shown(key.default, key.kind.form), key.meaning + only


def _table(table: Table) -> str:
    also = "".join(f" It may also be called `{alias}.csv`." for alias in table.aliases)
    meaning = f"{table.meaning} {table.if_absent}".strip()
    heading = f"### {table.name}.csv\n\n{'Required' if table.required else 'Optional'}. {meaning}{also}\n\n"
    return heading + _grid(("Column", "Holds", "Default", "Meaning"), map(_column, table.columns))


def _column(column: Column) -> tuple[str, ...]:
    default = VARIABLES[column.variable].default if column.variable else None
    names = " or ".join(f"`{name}`" for name in (column.name, *column.aliases))
    if column.required:
        shown = f"{column.if_absent}, if the column is left out" if column.if_absent else "required"
    else:
        shown = _shown(default, column.kind.form)
    return names, str(column.kind), shown, column.meaning


def _variable(variable: Variable) -> tuple[str, ...]:
    name, units = f"`{variable.name}`{' *' * variable.optional}", "" if variable.units == "1" else variable.units
    return name, ", ".join(variable.dims), units, variable.meaning, HOMES[variable.name][0]


def _shown(default: float | str | None, form: str) -> str:
    if default is None or default != default:
        return ""
    if isinstance(default, str):
        return default
    return str(bool(default)).lower() if form == "flag" else f"{default:g}"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
