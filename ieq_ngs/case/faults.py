"""Errors that know their key, so that whoever knows the file can add the line."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

from ..errors import InputError

Place = tuple[str | int, ...]  # keys, and positions in lists


class Fault(InputError):
    def __init__(self, problem: str, *place: str | int) -> None:
        super().__init__(problem, *place)
        self.problem, self.place = problem, place

    def __str__(self) -> str:
        parts = (
            f" (item {p + 1})" if isinstance(p, int) else f".{shown(p, quote=False)}" for p in self.place
        )
        return f"{''.join(parts)[1:]}: {self.problem}" if self.place else self.problem


@contextmanager
def under(*place: str | int) -> Iterator[None]:
    """Faults raised inside belong to this key."""
    try:
        yield
    except Fault as fault:
        raise Fault(fault.problem, *place, *fault.place) from None


def shown(value: object, quote: bool = True) -> str:
    """A user's value for a message: short, on one line, and without control characters."""
    if value is None or isinstance(value, bool):
        return {None: "nothing", True: "true", False: "false"}[value]
    text = value if isinstance(value, str) and value.isprintable() and not quote else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def closest(word: str, known: Iterable[str]) -> str | None:
    lowered = {name.lower(): name for name in known}
    matches = get_close_matches(word[:60].lower(), lowered, n=1, cutoff=0.7)
    return lowered[matches[0]] if matches else None


def suggestion(word: str, known: Iterable[str]) -> str:
    """The fix for a word that is none of those known."""
    names = list(known)
    match = closest(word, names)
    return f"did you mean {match}?" if match else f"choose from {', '.join(names)}"
