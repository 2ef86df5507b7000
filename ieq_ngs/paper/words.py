"""Pieces of the sentences that captions and the page are made of."""

import re
from collections.abc import Iterable


def listed(words: Iterable[str]) -> str:
    """Such as "a, b and c"."""
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last


def short(number: float) -> str:
    """Three digits, and an exponent as people write it."""
    return re.sub(r"e([-+])0", r"e\1", f"{number:.3g}")


def percent(share: float) -> str:
    """To two digits, and never with an exponent."""
    return "less than 0.001%" if share < 1e-5 else f"{float(f'{100 * share:.2g}'):g}%"


def as_text(label: str) -> str:
    """A label of `style.number` for a sentence: $B = 10^{-8}$ becomes B = 1e-8."""
    label = re.sub(r"\{\\times\}10\^\{(-?\d+)\}", r"e\1", label.replace("$", ""))
    return re.sub(r"10\^\{(-?\d+)\}", r"1e\1", label)
