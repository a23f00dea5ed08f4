"""What the package tells its user: notes beside a result, and errors in place of one."""

from collections.abc import Iterable
from numbers import Integral


class InputError(ValueError):
    """The input cannot be used. The message names the place, the cause and the remedy."""


class Note(str):
    """A remark in plain text that the app, the command and the export all show.

    `warning` is set when the user should check something before relying on the result.
    """

    warning: bool

    def __new__(cls, text: str, warning: bool = False) -> "Note":
        note = super().__new__(cls, text)
        note.warning = warning
        return note


def listing(items: Iterable[object], most: int = 5) -> str:
    """Join items for a sentence: "a, b and c", or "a, b and 7 more"."""
    words = [str(item) for item in items]
    if len(words) > most:
        words = [*words[:most], f"{len(words) - most:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def count(number: int, noun: str) -> str:
    """A number with its noun: "1 row", "1,200 rows"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def check_seed(seed: object) -> None:
    if not isinstance(seed, Integral) or int(seed) < 0:
        raise InputError(f"The seed is {seed!r}. Give a whole number, zero or more.")
