"""Turning a technology's inputs and outputs into the flows of a process."""

import numpy as np

from musexr.inputs.muse1.converted import ConvertedTables, runs
from musexr.inputs.muse1.scope import Scope
from musexr.inputs.muse1.technologies import Technology
from musexr.outcome import Floats


def settle_flows(technology: Technology, scope: Scope) -> None:
    """Choose the primary output, and leave each commodity on one side only, with amounts that are not negative.

    A technology that has no product is left without a primary output.
    """
    inputs, outputs = dict(technology.inputs), dict(technology.outputs)
    if technology.source == technology.region:
        _net(technology, inputs, outputs, scope)
    technology.inputs, technology.outputs = {}, {}
    for commodity, amount in [(name, -amount) for name, amount in inputs.items()] + list(outputs.items()):
        _put_on_one_side(technology, commodity, amount, scope)
    usable = {
        name: amount
        for name, amount in technology.alternatives.items()
        if name not in technology.outputs and (amount >= 0).all()
    }
    if len(usable) < len(technology.alternatives):
        _note(technology, scope, "An alternative input that is negative, or is also an output, is left out")
    technology.alternatives = usable
    _choose_primary(technology, scope)


def _net(technology: Technology, inputs: dict[str, Floats], outputs: dict[str, Floats], scope: Scope) -> None:
    """Take each commodity that is on both sides out of ``inputs``, and set it against the output."""
    for commodity in [name for name in inputs if name in outputs]:
        taken, products = inputs.pop(commodity), _products(outputs, scope)
        net = outputs[commodity] - taken
        if commodity in products and (not net.any() or ((net <= 0).any() and len(products) == 1)):
            _note(technology, scope, "An input that would cancel the product is charged at its projected price")
            _charge(technology, taken * scope.price(commodity, technology.region))
        else:
            _note(technology, scope, "A commodity that is both taken in and given out is netted")
            outputs[commodity] = net


def _put_on_one_side(technology: Technology, commodity: str, amount: Floats, scope: Scope) -> None:
    """Store a flow, which is positive out and negative in, on the side where most of it is. The rest becomes a cost."""
    sign = 1 if amount.sum() > 0 else -1
    kept = np.maximum(sign * amount, 0)
    if (rest := amount - sign * kept).any():
        _note(technology, scope, "A flow that changes direction is costed, but not counted, in the rarer one")
        value = rest * scope.price(commodity, technology.region)
        _charge(technology, value if scope.commodities[commodity].is_environmental else -value)
    if kept.any():
        (technology.outputs if sign > 0 else technology.inputs)[commodity] = kept


def _products(outputs: dict[str, Floats], scope: Scope) -> list[str]:
    return [name for name, own in outputs.items() if (own > 0).any() and not scope.commodities[name].is_environmental]


def _choose_primary(technology: Technology, scope: Scope) -> None:
    products = _products(technology.outputs, scope)
    if not products:
        return
    amounts = technology.outputs
    technology.primary = max(products, key=lambda name: (amounts[name].all(), amounts[name].sum()))
    if len(products) > 1:
        text = "Several products are made in fixed proportions, though MUSE 1 can dispatch each on its own"
        _note(technology, scope, text)
    if (barren := amounts[technology.primary] == 0).any():
        _note(technology, scope, "A technology cannot be built in the years in which it has no product")
        # A process needs its product in every year, and any existing stock runs with the nearest that it has.
        amounts[technology.primary] = np.interp(scope.years, scope.years[~barren], amounts[technology.primary][~barren])
        addition = np.where(barren, 0, technology.data["max_capacity_addition"])
        technology.data = technology.data | {"max_capacity_addition": addition}


def _charge(technology: Technology, cost: Floats) -> None:
    technology.data = technology.data | {"var_par": technology.data["var_par"] + cost}


def _note(technology: Technology, scope: Scope, text: str) -> None:
    scope.notes.note(technology.place.file, text, technology.name)


def add_flows(tables: ConvertedTables, technology: Technology, scope: Scope) -> None:
    """Write a technology's rows of process_flows."""
    whose = {"process_id": technology.process, "regions": technology.region}
    abroad = {"flow_region": technology.source} if technology.source != technology.region else {}

    def add(commodity: str, columns: dict[str, Floats], **cells: str) -> None:
        for years, values in runs(scope.years, np.column_stack(list(columns.values()))):
            cells |= dict(zip(columns, values, strict=True))
            tables.add(
                "process_flows", technology.place, **whose, commodity_id=commodity, commission_years=years, **cells
            )

    flexible = _flexible_inputs(technology, scope)
    for commodity in scope.commodities:
        if commodity in technology.outputs:
            add(commodity, {"coeff": technology.outputs[commodity]}, type="fixed")
        if commodity in flexible:
            add(commodity, flexible[commodity], type="flexible" if len(flexible) > 1 else "fixed", **abroad)
        elif commodity in technology.inputs:
            add(commodity, {"coeff": 0.0 - technology.inputs[commodity]}, type="fixed", **abroad)


def _flexible_inputs(technology: Technology, scope: Scope) -> dict[str, dict[str, Floats]]:
    """Return the columns of each alternative input. Their coefficients add up to the mean of the alternatives.

    A fixed input of the same commodity joins them, as its least share.
    """
    names = list(technology.alternatives)
    if not names:
        return {}
    amounts = np.array([technology.alternatives[name] for name in names])  # (commodity, year)
    fixed = np.array([technology.inputs.get(name, np.zeros(len(scope.years))) for name in names])
    offered = amounts > 0
    if (offered & ~np.isclose(amounts, amounts.max(0), rtol=1e-9, atol=0)).any():
        _note(technology, scope, "Alternative inputs of unequal amounts are all given their mean")
    coefficients = amounts / np.maximum(offered.sum(0), 1) + fixed
    if len(names) == 1:
        return {names[0]: {"coeff": 0.0 - coefficients[0]}}
    least = fixed / np.where(coefficients.any(0), coefficients.sum(0), 1)
    most = np.where(offered | ~offered.any(0), 1, least)
    return {
        name: {"coeff": 0.0 - coefficients[place], "min_share": least[place], "max_share": most[place]}
        for place, name in enumerate(names)
    }
