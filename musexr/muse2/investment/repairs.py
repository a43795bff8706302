"""The warnings that say how a dead end was passed. Each names the places where it was met in one year."""

NPV = "found nothing worth running for part of the demand, and served the rest as an lcox agent would"
BUDGET = "needed more of a candidate than its first sizing allowed, so it was sized again from the demand left"
#: By whether the method leaves such an option out
MINIMUM_LOAD = {
    False: "kept an asset whose minimum load exceeds the demand that was left, and discards the surplus",
    True: "left out an option in the rounds in which its minimum load exceeded the demand that was left",
}
NO_OPTION = "ran out of options with demand left, and kept the picks made so far"
CYCLE = "could not be balanced within capacity_margin, so the assets chosen there kept their sizes"
TOP_UP = "had to be topped up, because the assets that the agents chose could not meet the demand"
CUT_BACK = "had to be cut back, because the minimum load of the assets that the agents chose could not be kept"
STOOD_DOWN = "stayed out of the dispatch while mothballed, because its minimum load could not be kept"

_NAMED = 8


def listing(names: list[str]) -> str:
    """Join some names, and count the rest if they are many."""
    names = list(dict.fromkeys(names))
    if len(names) > _NAMED:
        return f"{', '.join(names[:_NAMED])} and {len(names) - _NAMED} more"
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def warnings(year: int, repairs: dict[str, list[str]]) -> list[str]:
    """Word one warning for each kind of repair."""
    return [f"In {year}, {listing(places)} {repair}." for repair, places in repairs.items()]
