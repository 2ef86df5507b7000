"""The syntax of an input file: keywords with their options and their data lines."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from .....errors import InputError
from .....storage.text import decoded

_COMMA = re.compile(r',(?=(?:[^"]*"[^"]*")*[^"]*$)')  # outside quotes
_MORE_OPTIONS = re.compile(r"[^*].*=|(generate|internal|unsorted)\s*(,|$)", re.IGNORECASE)
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])(?:[dD]|(?=[+-]))")  # as in 1.5D-3 and 1.5-103


class Line(NamedTuple):
    text: str
    number: int
    file: str  # empty unless the file is included

    def error(self, problem: str) -> InputError:
        return InputError(f"line {self.number}{self.file and ' of '}{self.file}: {problem}")

    def fields(self) -> list[str]:
        """The entries between the commas, which keep their quotes."""
        text = self.text.rstrip(", \t")
        return [field.strip() for field in (_COMMA.split(text) if '"' in text else text.split(","))]

    def integers(self) -> list[int]:
        try:
            return [int(field) for field in self.fields() if field]
        except ValueError:
            raise self._not_numbers("whole numbers") from None

    def reals(self) -> list[float]:
        """An empty entry is zero."""
        try:
            return [_real(field) for field in self.fields()]
        except ValueError:
            raise self._not_numbers("numbers") from None

    def _not_numbers(self, expected: str) -> InputError:
        if "<" in self.text:
            return self.error("a *PARAMETER stands for a number; write its value there")
        return self.error(f"{self.text[:60]!r} must be {expected} with commas between them")


def _real(field: str) -> float:
    try:
        return float(field or 0)
    except ValueError:
        return float(_FORTRAN_EXPONENT.sub("e", field, count=1))


class Card(NamedTuple):
    """The keyword and the names of the options are in lower case, without blanks."""

    keyword: str
    options: dict[str, str]
    line: Line
    data: list[Line]

    @classmethod
    def opened_by(cls, line: Line) -> "Card":
        keyword, *fields = line.fields()
        pairs = (field.partition("=") for field in fields)
        return cls(
            _plain(keyword[1:]), {_plain(key): value.strip(' \t"') for key, _, value in pairs}, line, []
        )

    def option(self, name: str) -> str:
        """The value of an option that the keyword needs."""
        if not self.options.get(name):
            raise self.line.error(f"*{self.keyword.upper()} lacks its option {name.upper()}=; add it")
        return self.options[name]


def _plain(word: str) -> str:
    return "".join(word.lower().split())


def read_cards(path: Path) -> list[Card]:
    cards: list[Card] = []
    for line in _lines((path,)):
        if line.text.startswith("*"):
            cards.append(Card.opened_by(line))
        elif cards:
            cards[-1].data.append(line)
    return cards


def _lines(files: tuple[Path, ...]) -> Iterator[Line]:
    """The lines of the last of `files`, with all that it includes. The others are those that led to it."""
    for line in _own_lines(files[-1], files[-1].name if len(files) > 1 else ""):
        card = Card.opened_by(line) if line.text.startswith("*") else None
        if not card or card.keyword != "include":
            yield line
        if card and (
            card.keyword == "include" or (card.keyword in ("node", "element") and "input" in card.options)
        ):
            yield from _lines((*files, _included(card, files)))


def _own_lines(path: Path, name: str) -> list[Line]:
    """Comments and empty lines are dropped, and a keyword's continued options are joined to it."""
    lines: list[Line] = []
    continued = False
    for number, text in enumerate(re.split(r"\r\n?|\n", decoded(path.read_bytes())), 1):
        text = text.strip().strip("\ufeff\x1a")  # marks of joined files, and DOS's end of file
        if not text.strip(",") or text.startswith("**"):
            continue
        if continued and _MORE_OPTIONS.match(text):
            lines[-1] = lines[-1]._replace(text=lines[-1].text + text)
        else:
            lines.append(Line(text, number, name))
        continued = text.endswith(",") and lines[-1].text.startswith("*")
    return lines


def _included(card: Card, files: tuple[Path, ...]) -> Path:
    """The file is sought beside the main one, as in Abaqus, and then beside the one that names it."""
    name = card.option("input").replace("\\", "/")
    for path in (files[0].parent / name, files[-1].parent / name):
        if path.is_file():
            if any(path.samefile(file) for file in files):
                raise card.line.error(f"{name} includes itself; remove this line")
            return path
    raise card.line.error(f"the included file {name} does not exist; copy it beside the mesh")
