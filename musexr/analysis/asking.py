"""Checking what the user asks of some results."""

from collections.abc import Sequence

from musexr.inputs.findings import did_you_mean, listed, quoted


class RequestError(ValueError):
    """The results cannot answer what was asked. The message says what they can."""


def check_choice(kind: str, choice: object, choices: Sequence[object]) -> None:
    """Refuse a year, region or the like that the results do not have. ``None`` is no choice, and passes."""
    if choice is None or choice in choices:
        return
    if str(choice) in map(str, choices):
        raise RequestError(f"Give the {kind} {choice} as {'a number' if isinstance(choice, str) else 'text'}.")
    hint = None if kind == "year" else did_you_mean(str(choice), list(map(str, choices)))
    offer = f"Choose from {listed(choices, 12)}." if choices else "There is none to choose."
    raise RequestError(f"There is no {kind} {quoted(choice) if isinstance(choice, str) else choice}. {hint or offer}")
