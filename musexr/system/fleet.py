"""The assets, from their commissioning through mothballing to their end."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from musexr.arrays import positions, rank_within, values, whole_units
from musexr.errors import ModelError, Problem
from musexr.inputs.schema.kinds import MOST_TRANCHES
from musexr.outcome import Bools, Floats, Ints
from musexr.system.records import Records
from musexr.system.system import System

NEVER = -1


@dataclass
class Holdings(Records):
    """Capacity in agents' hands: ``count`` tranches of one ``size``, of an existing ``asset`` or, at -1, a new one."""

    technology: Ints
    agent: Ints
    asset: Ints
    size: Floats
    count: Floats
    #: The part of the capacity that is there to close a gap
    top_up: Floats
    #: The most capacity that a new asset may be given when a cycle resizes it
    ceiling: Floats

    @classmethod
    def of(cls, technology: Ints, agent: Ints, asset: Ints, size: Floats, count: np.ndarray) -> "Holdings":
        """Make holdings that are no top-up and cannot grow."""
        return cls(technology, agent, asset, size, count.astype(float), np.zeros(len(size)), size * count)

    @classmethod
    def none(cls) -> "Holdings":
        """Make empty holdings."""
        nothing = np.zeros(0, dtype=np.int64)
        return cls.of(nothing, nothing, nothing, np.zeros(0), np.zeros(0))

    @property
    def capacity(self) -> Floats:
        """The capacity of all the tranches together."""
        return self.size * self.count

    def in_fleet_order(self) -> "Holdings":
        """Put the existing assets first, as they were commissioned."""
        return self[np.argsort(np.where(self.asset < 0, np.inf, self.asset), kind="stable")]


@dataclass
class Assets(Records):
    """What is settled about an asset when it is commissioned."""

    technology: Ints
    agent: Ints
    size: Floats
    built: Ints  #: the number of tranches
    end_year: Ints
    mothball_years: Ints
    always_retain: Bools


@dataclass
class Tranches(Records):
    """The parts of the assets that are kept and retired one by one. An undivided asset has one."""

    asset: Ints
    mothball_year: Ints
    decommission_year: Ints


@dataclass(frozen=True)
class Fleet:
    """Every asset commissioned so far. Each change gives a new fleet."""

    system: System
    assets: Assets
    tranches: Tranches
    #: Whether the mothballed capacity is kept out of this year's dispatch, whatever the method
    stood_down: bool = False

    @classmethod
    def empty(cls, system: System) -> "Fleet":
        """Start with no assets."""
        nothing = np.zeros(0, dtype=np.int64)
        return cls(system, listed_assets(system)[nothing], Tranches(nothing, nothing, nothing))

    @cached_property
    def standing(self) -> Holdings:
        """The assets not yet decommissioned, with their mothballed tranches."""
        return self._holdings(self.tranches.decommission_year == NEVER)

    @property
    def mothballed_run(self) -> bool:
        """Whether mothballed capacity takes part in the dispatch."""
        return self.system.method.mothballed_assets_run and not self.stood_down

    @cached_property
    def running(self) -> Holdings:
        """The capacity that takes part in the dispatch."""
        if self.mothballed_run:
            return self.standing
        return self._holdings((self.tranches.decommission_year == NEVER) & (self.tranches.mothball_year == NEVER))

    def reported_id(self, asset: Ints, tranche: Ints | int = 0) -> Ints:
        """Return the id under which an asset's tranche is reported, or -1 for -1."""
        if not self.system.method.units_are_assets:
            return asset
        return np.where(asset < 0, -1, np.searchsorted(self.tranches.asset, asset) + tranche)

    @property
    def divided(self) -> Bools:
        """Whether each asset is reported as a group of units."""
        divisible = ~np.isnan(self.system.technologies.unit_size[self.assets.technology]) | (self.assets.built > 1)
        return divisible & self.system.method.units_are_assets

    def commission(self, assets: Assets) -> "Fleet":
        """Add assets."""
        _refuse_countless_tranches(self.system, assets)
        owner = len(self.assets) + np.repeat(np.arange(len(assets)), assets.built)
        never = np.full(len(owner), NEVER)
        return Fleet(self.system, self.assets + assets, self.tranches + Tranches(owner, never, never))

    def aged(self, year: int) -> "Fleet":
        """Decommission the assets that have reached their end."""
        end_year = self.assets.end_year[self.tranches.asset]
        ended = (self.tranches.decommission_year == NEVER) & (end_year <= year)
        decommission_year = np.where(ended, end_year, self.tranches.decommission_year)
        return Fleet(self.system, self.assets, replace(self.tranches, decommission_year=decommission_year))

    def selected(self, selection: Holdings, year: int) -> "Fleet":
        """Keep and build what was selected, mothball the rest, and decommission what was mothballed long enough."""
        assets, tranches, existing = self.assets, self.tranches, selection.asset >= 0
        kept = np.bincount(selection.asset[existing], selection.count[existing], len(assets))
        standing = tranches.decommission_year == NEVER
        keys = [~standing] if self.system.method.units_are_assets else [tranches.mothball_year, ~standing]
        order = np.lexsort(keys)
        place = np.empty(len(order), dtype=np.int64)
        place[order] = rank_within(tranches.asset[order])
        idle = standing & (place >= kept[tranches.asset])

        since = np.where(idle, np.where(tranches.mothball_year == NEVER, year, tranches.mothball_year), NEVER)
        due = since + assets.mothball_years[tranches.asset]
        ended = np.minimum(due, assets.end_year[tranches.asset])
        after = Tranches(tranches.asset, since, np.where(idle & (due <= year), ended, tranches.decommission_year))
        new = selection[~existing]
        return replace(self, tranches=after).commission(_assets(self.system, new))

    def _holdings(self, counted: Bools) -> Holdings:
        count = np.bincount(self.tranches.asset[counted], minlength=len(self.assets))
        asset = np.flatnonzero(count)
        assets = self.assets[asset]
        return Holdings.of(assets.technology, assets.agent, asset, assets.size, count[asset])


def listed_assets(system: System) -> Assets:
    """Return the assets of ``assets.csv``, a divisible one's capacity rounded up to whole units."""
    model, technologies = system.model, system.technologies
    technology = technologies.index[
        positions(model, "process", model["asset_process"].values),
        positions(model, "region", model["asset_region"].values),
        positions(model, "vintage", model["commission_year"].values),
    ]
    capacity, unit_size, stated = model["capacity"].values, technologies.unit_size[technology], model["num_tranches"]
    in_units = np.isnan(stated.values) & ~np.isnan(unit_size)
    count = np.where(in_units, np.maximum(whole_units(capacity, unit_size, up=True), 1), stated.fillna(1).values)
    agent = positions(model, "agent", model["asset_agent"].values)
    assets = _assets(
        system, Holdings.of(technology, agent, agent, np.where(in_units, unit_size, capacity / count), count)
    )

    def overridden(name: str, default: Ints) -> Ints:
        return np.where(np.isnan(model[name].values), default, model[name].values).astype(np.int64)

    return replace(
        assets,
        end_year=overridden("max_decommission_year", assets.end_year),
        mothball_years=overridden("asset_mothball_years", assets.mothball_years),
        always_retain=model["always_retain"].values > 0,
    )


def _refuse_countless_tranches(system: System, assets: Assets) -> None:
    technologies, countless = system.technologies, assets[assets.built > MOST_TRANCHES]
    problems = [
        Problem(
            "processes.csv",
            f"the asset of {system.label('process', technologies.process[technology])} commissioned in "
            f"{technologies.vintage[technology]} would be {built:,} units of {size:.6g}. "
            f"The limit is {MOST_TRANCHES:,}.",
            column="unit_size",
            hint="Give it a larger unit_size, or none.",
        )
        for technology, built, size in zip(countless.technology, countless.built, countless.size, strict=True)
    ]
    if problems:
        raise ModelError(problems)


def _assets(system: System, new: Holdings) -> Assets:
    technologies = system.technologies
    mothball_years = values(system.model, "process_mothball_years", "process", fill=system.settings.mothball_years)
    return Assets(
        technology=new.technology,
        agent=new.agent,
        size=new.size,
        built=np.rint(new.count).astype(np.int64),
        end_year=technologies.vintage[new.technology] + technologies.lifetime[new.technology].astype(np.int64),
        mothball_years=mothball_years[technologies.process[new.technology]].astype(np.int64),
        always_retain=np.zeros(len(new), dtype=bool),
    )
