"""The one error for bad input, and the checks that raise it."""

import difflib
import math
import numbers
import unicodedata
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The message quotes the value, says where it is, and gives the remedy."""


def fold(name: object) -> str:
    """A name without its case, accents, spacing or style of dash, for comparing spellings."""
    decomposed = unicodedata.normalize("NFKD", str(name)).casefold()
    letters = (
        " " if unicodedata.category(c) in ("Pd", "Pc") or c in "'’" else c
        for c in decomposed
        if not unicodedata.combining(c)
    )
    return " ".join("".join(letters).split())


def choose(name: object, valid: Iterable[str], kind: str, where: str = "") -> str:
    """The member of `valid` that `name` spells, or an error that suggests the nearest."""
    names = list(valid)
    if isinstance(name, str) and name in names:
        return name
    spellings = {fold(candidate): candidate for candidate in names}
    if fold(name) in spellings:
        return spellings[fold(name)]
    message = f"{where + ': ' if where else ''}unknown {kind} {name!r}."
    if nearest := difflib.get_close_matches(fold(name), spellings, n=3, cutoff=0.5):
        message += f" Did you mean {' or '.join(repr(spellings[near]) for near in nearest)}?"
    if 0 < len(names) <= 30:
        message += f" Choose from: {', '.join(names)}."
    raise InputError(message)


def number(value: object, what: str, low: float = -math.inf, high: float = math.inf) -> float:
    """`value` as a finite number in [low, high]; `what` names it and its place."""
    try:
        if isinstance(value, bool) or not isinstance(value, numbers.Real | str):
            raise ValueError
        parsed = float(value)
    except (ValueError, OverflowError):
        raise InputError(f"{what} must be a number, not {value!r}.") from None
    if not math.isfinite(parsed):
        raise InputError(f"{what} must be a finite number, not {value}.")
    if not low <= parsed <= high:
        limits = f"at least {low:,.12g}"
        if high < math.inf:
            limits = f"between {low:,.12g} and {high:,.12g}"
        raise InputError(f"{what} must be {limits}, not {value}.")
    return parsed


def whole_number(value: object, what: str, low: float = 0, high: float = math.inf) -> int:
    """`value` as an integer in [low, high]; `what` names it and its place."""
    parsed = number(value, what, low, high)
    if not parsed.is_integer():
        raise InputError(f"{what} must be a whole number, not {value}.")
    return int(value) if isinstance(value, numbers.Integral) else int(parsed)
