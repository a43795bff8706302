"""A small, invented MUSE 1 model, which can be edited and written in either dialect."""

import csv
import io
import logging
from contextlib import contextmanager

import pytest

import musexr

SETTINGS = """
time_framework = [2030, 2020, 2040]
regions = ["North"]
currency = "MEUR"

[timeslices]
level_names = ["season", "day", "hour"]
cold.week.night = 1000
cold.week.day = 3000
warm.week.night = 2000
warm.week.day = 2000

[global_input_files]
projections = "{path}/Projections.csv"
global_commodities = "{path}/GlobalCommodities.csv"

[sectors.needs]
type = "presets"
consumption_path = "{path}/needs/Use*.csv"

[sectors.homes]
type = "default"
technodata = "{path}/homes/Technodata.csv"
commodities_in = "{path}/homes/CommIn.csv"
commodities_out = "{path}/homes/CommOut.csv"

[sectors.homes.subsectors.all]
agents = "{path}/homes/Agents.csv"
existing_capacity = "{path}/homes/Existing.csv"

[sectors.power]
type = "default"
technodata = "{path}/power/Technodata.csv"
commodities_in = "{path}/power/CommIn.csv"
commodities_out = "{path}/power/CommOut.csv"

[sectors.power.subsectors.all]
agents = "{cwd}/power/Agents.csv"
existing_capacity = "{cwd}/power/Existing.csv"
"""
AGENT_HEADER = "name,type,agent_share,region,quantity,search_rule,decision_method,objective1,obj_data1,obj_sort1"
FILES = {
    "GlobalCommodities.csv": """
        commodity,description,commodity_type,unit
        gas,Natural gas,Energy,PJ
        power,Electricity,Energy,PJ
        heat,Space heat,Service,PJ
        CO2,Carbon dioxide,Environmental,kt""",
    "Projections.csv": """
        region,attribute,year,gas,power,CO2
        North,CommodityPrice,2020,4,20,0.01
        North,CommodityPrice,2040,8,30,0.05""",
    "needs/Use2020.csv": "region,timeslice,heat\nNorth,1,2\nNorth,2,4\nNorth,3,1\nNorth,4,1",
    "needs/Use2040.csv": "region,timeslice,heat\nNorth,1,2\nNorth,2,8\nNorth,3,1\nNorth,4,5",
    "homes/Technodata.csv": """
        technology,region,year,cap_par,fix_par,var_par,technical_life,interest_rate,utilization_factor,max_capacity_growth,S1,S2
        Gas boiler (old),North,2020,5,0.5,0.1,15,0.1,0.9,,0.75,0.25
        Heat pump v2.0,North,2010,40,1,0,20,0.1,1,0.2,0.5,0.5
        Heat pump v2.0,North,2030,20,1,0,20,0.1,1,0.2,0.5,0.5""",
    "homes/CommIn.csv": """
        technology,region,year,level,gas,power
        Gas boiler (old),North,2020,fixed,1.25,0
        Heat pump v2.0,North,2020,fixed,0,0.4
        Heat pump v2.0,North,2040,fixed,0,0.2""",
    "homes/CommOut.csv": """
        technology,region,year,heat,CO2
        Gas boiler (old),North,2020,1,70
        Heat pump v2.0,North,2020,1,0""",
    "homes/Existing.csv": """
        technology,region,2020,2040
        Gas boiler (old),North,12,4
        Heat pump v2.0,North,0,0""",
    "homes/Agents.csv": f"""
        {AGENT_HEADER}
        Owners,New,S1,North,0.6,all,singleObj,ALCOE,1,TRUE
        Tenants,New,S2,North,0.4,all,singleObj,ALCOE,1,TRUE""",
    "power/Technodata.csv": """
        technology,region,year,cap_par,var_par,technical_life,interest_rate,max_capacity_addition,total_capacity_limit,U
        turbine,North,2020,25,1,30,0.05,2,50,1""",
    "power/CommIn.csv": "technology,region,year,level,gas\nturbine,North,2020,fixed,2",
    "power/CommOut.csv": "technology,region,year,power,CO2\nturbine,North,2020,1,110",
    "power/Existing.csv": "technology,region,2020,2030\nturbine,North,1,1",
    "power/Agents.csv": f"{AGENT_HEADER}\nUtility,New,U,North,1,all,singleObj,ALCOE,1,TRUE",
}
BOILER, PUMP = "Gas boiler (old)", "Heat pump v2.0"
_OLD = {"technology": "ProcessName", "region": "RegionName", "year": "Time", "sector": "SectorName"}
_OLD |= {"commodity": "CommodityName", "description": "Commodity"}


class Village:
    """Two sectors in one region. ``files`` holds each table as a list of rows, and ``settings`` the TOML text."""

    def __init__(self, folder):
        self.folder, self.settings, self.files = folder, SETTINGS, {}
        for name, text in FILES.items():
            self.table(name, text)

    def table(self, name, text):
        self.files[name] = list(csv.DictReader(line.strip() for line in text.strip().splitlines()))
        return self

    def edit(self, name, row=None, /, **cells):
        """Set cells in one row of a file, or in all."""
        for own in self.files[name] if row is None else [self.files[name][row]]:
            own.update(cells)
        return self

    def append(self, name, like=0, /, **cells):
        """Add a row that is like another but for some cells."""
        self.files[name].append(self.files[name][like] | cells)
        return self

    def technology(self, sector, name, inputs, outputs):
        """Add a technology with the data of its sector's first."""
        self.append(f"{sector}/Technodata.csv", technology=name)
        keys = {"technology": name, "region": "North", "year": 2020}
        self.files[f"{sector}/CommIn.csv"].append(keys | {"level": "fixed"} | inputs)
        self.files[f"{sector}/CommOut.csv"].append(keys | outputs)
        return self

    def commodity(self, name, kind="Energy", unit="PJ"):
        return self.append("GlobalCommodities.csv", commodity=name, commodity_type=kind, unit=unit)

    def set(self, text, under=None):
        """Add settings at the top, or under a heading."""
        heading = f"[{under}]\n" if under else "\n"
        self.settings = self.settings.replace(heading, f"{heading}{text}\n", 1)
        return self

    def replace(self, old, new):
        assert old in self.settings
        self.settings = self.settings.replace(old, new)
        return self

    def with_region(self, region):
        """Copy every row of the North to another region."""
        for rows in self.files.values():
            rows += [row | {"region": region} for row in rows if row.get("region") == "North"]
        return self.replace('"North"', f'"North", "{region}"')

    def write(self, old=False):
        """The old dialect has its own headings, in another order, a row of units and an unnamed first column."""
        self.folder.mkdir(exist_ok=True)
        (self.folder / "settings.toml").write_text(self.settings, encoding="utf-8")
        for name, rows in self.files.items():
            header = list(dict.fromkeys(column for row in rows for column in row))
            records = [[row.get(column, "") for column in header] for row in rows]
            if old:
                header = [_OLD.get(column, column.title().replace("_", "")) for column in header]
                records = [["Unit", *["-"] * (len(header) - 1)], *records, [""] * len(header)]
                header = ["", header[0], *header[:0:-1]]
                records = [[place if any(own) else "", own[0], *own[:0:-1]] for place, own in enumerate(records)]
            text = io.StringIO()
            csv.writer(text, lineterminator="\n").writerows([header, *records])
            (self.folder / name).parent.mkdir(exist_ok=True)
            (self.folder / name).write_text(text.getvalue(), encoding="utf-8")
        return self.folder

    def read(self, old=False, **options):
        """Import the model. ``summary`` is then the one warning that the import gave, on one line."""
        with warnings_logged() as warnings:
            model = musexr.read_model(self.write(old), **options)
        (summary,) = warnings
        self.summary = " ".join(summary.split())
        return model

    def problems(self, old=False, **options):
        with pytest.raises(musexr.ModelError) as caught:
            self.read(old, **options)
        return [str(problem) for problem in caught.value.problems]


@contextmanager
def warnings_logged():
    messages, handler, logger = [], logging.Handler(logging.WARNING), logging.getLogger("musexr")
    handler.emit = lambda record: messages.append(record.getMessage())
    logger.addHandler(handler)
    try:
        yield messages
    finally:
        logger.removeHandler(handler)


def standing(model, process, agent=None):
    """Return the listed capacity of a process in each milestone year."""
    own = (model.asset_process == process) & ((model.asset_agent == agent) if agent else True)
    alive = (model.commission_year <= model.year) & (model.year < model.max_decommission_year)
    return (model.capacity * own * alive).sum("asset").values.tolist()


def demand_by_slice(model):
    shares = (
        model.yearly_demand_share.fillna(model.demand_share) if "yearly_demand_share" in model else model.demand_share
    )
    return (model.demand * shares).transpose("commodity", "region", "year", "timeslice")


def at(variable, **labels):
    """Return the values at some labels, in the only region unless another is named."""
    return variable.sel({"region": "North"} | labels if "region" in variable.dims else labels).values.tolist()
