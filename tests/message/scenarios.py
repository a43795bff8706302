"""Small MESSAGEix workbooks written out in the tests."""

import itertools
import tempfile
from collections import defaultdict
from pathlib import Path

import xlsxwriter

import musexr
from musexr.message.outputs import message_tables
from musexr.message.schema import ITEMS, PARAMETERS, set_of
from tests.building import EXAMPLES

ISLANDS = EXAMPLES / "islands" / "scenario.xlsx"
_DEFAULTS = {"node": "N", "mode": "m", "time": "year", "commodity": "c", "level": "final", "type_tec": "all"}


class Workbook:
    """A scenario with one node N and no discounting. A label may be a list, and a year that is left out is every year.

    A flow starts or ends in the node and slice of its activity, unless it says otherwise.
    """

    def __init__(self, years=(2020,), first=None, slices=None):
        self.years, self.rows = list(years), defaultdict(list)
        self.add("cat_year", type_year="firstmodelyear", year=first or years[0])
        for order, (time, duration) in enumerate((slices or {}).items(), 1):
            self.add("duration_time", duration, time=time).add("time_order", order, lvl_temporal="part", time=time)
            self.add("map_temporal_hierarchy", lvl_temporal="part", time=time, time_parent="year")

    def add(self, item, value=None, **labels):
        assert set(labels) <= set(ITEMS[item])
        defaults = _DEFAULTS | {"year": self.years}
        choices = [labels.get(column, defaults.get(set_of(column))) for column in ITEMS[item]]
        for chosen in itertools.product(*(each if isinstance(each, list) else [each] for each in choices)):
            row = dict(zip(ITEMS[item], chosen, strict=True))
            row |= {end: row["time"] for end in ("time_origin", "time_dest") if end in row and end not in labels}
            if row.get("year_vtg", 0) <= row.get("year_act", 9999):
                self.rows[item].append([*row.values(), *([value, "-"] if item in PARAMETERS else [])])
        return self

    def technology(self, name, cost=0, inv=None, life=1, mode="m", time="year", **output):
        self.add("output", 1, technology=name, mode=mode, time=time, **output)
        self.add("var_cost", cost, technology=name, mode=mode, time=time)
        if inv is not None:
            self.add("inv_cost", inv, technology=name).add("technical_lifetime", life, technology=name)
        return self

    def sheets(self):
        members = defaultdict(set, year=set(self.years))
        for item, rows in self.rows.items():
            for row in rows:
                for column, label in zip(ITEMS[item], row, strict=False):
                    members[set_of(column)].add(str(label) if column == "type_year" else label)
        tables = {name: [[label] for label in sorted(labels)] for name, labels in members.items()} | self.rows
        return {
            item: [[*ITEMS[item], *["value", "unit"] * (item in PARAMETERS)], *rows] for item, rows in tables.items()
        }

    def read(self):
        with tempfile.TemporaryDirectory() as folder:
            return musexr.read_message(write(Path(folder) / "scenario.xlsx", self.sheets()))

    def plan(self, **options):
        return Plan(musexr.plan(self.read(), **options))


def simple():
    return Workbook([2020, 2030]).add("demand", 2).technology("plant", 3, inv=5, life=10)


def write(path, sheets, reshape=list):
    mapping = [
        ["item", "ix_type"],
        *([item, "par" if item in PARAMETERS else "set"] for item in sheets if "(" not in item),
    ]
    with xlsxwriter.Workbook(path, {"in_memory": True}) as workbook:
        for name, rows in ({"ix_type_mapping": mapping} | sheets).items():
            sheet = workbook.add_worksheet(name)
            for number, row in enumerate(reshape(rows)):
                sheet.write_row(number, 0, row)
    return path


class Plan:
    """``plan("ACT", technology="t")`` adds up the entries of a variable that have those labels."""

    def __init__(self, results):
        self.results, self.tables = results, dict(message_tables(results))

    def __call__(self, name, **labels):
        table = self.tables[name]
        return (table.filter(**labels) if labels else table)["lvl"].sum() if len(table) else 0
