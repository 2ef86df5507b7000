"""Reads YAML as people and their editors save it, within limits.

PyYAML only finds the structure. Values are built here, since its own rules (YAML 1.1) read 1e-7 as text,
010 as 8, 1:30 as 90 and `no` as false, let a second key replace the first, and expand aliases without end.
"""

import codecs
import logging
import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any, NoReturn

import yaml

from ..errors import InputError
from ..storage.text import evident_encoding
from .faults import Fault, Place, shown
from .formulas.parser import DECIMAL_COMMA

log = logging.getLogger("ieq_ngs")

MOST_BYTES = 256_000
MOST_VALUES = 10_000
DEEPEST = 20
TOO_DEEP = f"lists and mappings may be {DEEPEST} levels deep; flatten them"

# Odd spaces become plain ones; invisible characters and DOS's end-of-file mark go.
_UNSEEN = dict.fromkeys(map(ord, "\xa0\u2002\u2003\u2007\u2009\u202f\u3000"), " ") | dict.fromkeys(
    map(ord, "\ufeff\u200b\u200e\u200f\u2060\xad\x1a")
)
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_TAGS = {
    None,
    "!",
    *(f"tag:yaml.org,2002:{kind}" for kind in ("str", "int", "float", "bool", "null", "seq", "map")),
}
_TEXT_KEYS = ("title", "file")  # 1.10 is not 1.1 here


def _decode(data: bytes) -> tuple[str, bool]:
    """The text, and whether its encoding is a guess."""
    try:
        return data.decode(evident_encoding(data) or "utf-8"), False
    except UnicodeDecodeError:
        return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace"), True


def _scalar(event: yaml.ScalarEvent, place: Place) -> Any:
    text = event.value
    if event.style or (event.tag or "").endswith(":str"):
        return text
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if place and place[-1] in _TEXT_KEYS:
        return text
    if re.fullmatch(r"[-+]?[0-9]{1,40}", text):
        return int(text)
    return float(text) if re.fullmatch(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?", text) else text


class Document:
    """The value of a YAML text, and the line of each key and item in it."""

    def __init__(self, text: str, name: str, numbered: bool = True) -> None:
        self.text = re.sub(r"\r+\n|[\r\x85\u2028\u2029]", "\n", text.translate(_UNSEEN))
        self.lines: dict[Place, int] = {}
        self.value: Any = None
        self.blanks: list[Place] = []  # keys with nothing after the colon
        self._name, self._numbered = name, numbered
        self._anchors: dict[str, tuple[Any, int, int]] = {}
        self._values = self._characters = 0
        if odd := re.search(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", self.text):
            problem = (
                f"the character U+{ord(odd[0]):04X} cannot stand in YAML; save the file as plain UTF-8 text"
            )
            self._fail(self.text.count("\n", 0, odd.start()), problem)
        self._events: Iterator[Any] = yaml.parse(self.text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        try:
            for event in self._events:
                if isinstance(event, yaml.DocumentStartEvent):
                    self._document(event)
        except yaml.MarkedYAMLError as error:
            self._explain(error)

    def _fail(self, line: int, problem: str, place: Place = ()) -> NoReturn:
        where = f"{self._name}, line {line + 1}" if self._numbered else self._name
        raise InputError(f"{where}: {Fault(problem, *place)}") from None

    def _explain(self, error: Any) -> NoReturn:
        lines, problem = [*self.text.split("\n"), ""], f"{error.context or ''} {error.problem}".strip()
        line = min(error.problem_mark.line, len(lines) - 1)
        if re.match(r" *\t", lines[line]) or lines[line][error.problem_mark.column :].startswith("\t"):
            self._fail(line, "YAML does not allow a tab here; indent with spaces")
        if re.search("flow|quoted|simple key", error.context or ""):
            line = error.context_mark.line
        fix = "write `key: value` with a space after the colon, indent evenly, and put text in quotes"
        if "escape" in problem or "hexdecimal" in problem:
            fix = "a backslash is special inside double quotes, so use single quotes"
        elif lines[line].startswith("```"):
            fix = "take out the lines with ```, which are Markdown"
        elif "nesting" in problem:
            fix = TOO_DEEP
        elif re.search("flow|quoted", problem):
            fix = "close every bracket and quote, and put commas between items"
        self._fail(line, f"cannot read {shown(lines[line].strip())} ({problem}); {fix}")

    def _document(self, start: Any) -> None:
        value = self._node(next(self._events), ())
        if value is not None and self.value is not None:
            self._fail(
                start.start_mark.line, "a second document starts here; take the --- out, or use two files"
            )
        self.value = self.value if value is None else value

    def _count(self, values: int, characters: int, line: int) -> None:
        self._values, self._characters = self._values + values, self._characters + characters
        if self._values > MOST_VALUES or self._characters > MOST_BYTES:
            limit = f"{MOST_VALUES:,} values or {MOST_BYTES:,} characters"
            self._fail(line, f"with its aliases written out, the file has more than {limit}; shorten it")

    def _node(self, event: Any, place: Place) -> Any:
        line, before = event.start_mark.line, (self._values, self._characters)
        self.lines.setdefault(place, line + 1)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                self._fail(
                    line, f"no &{event.anchor} is complete before *{event.anchor}; define it first", place
                )
            value, values, characters = self._anchors[event.anchor]
            self._count(values, characters, line)
            return value
        if event.tag not in _TAGS:
            self._fail(line, f"the tag {shown(event.tag)} is not allowed; take it out", place)
        if len(place) > DEEPEST:
            self._fail(line, TOO_DEEP, place[:1])
        self._count(1, len(getattr(event, "value", "")), line)
        if isinstance(event, yaml.ScalarEvent):
            value = _scalar(event, place)
        else:
            value = (self._list if isinstance(event, yaml.SequenceStartEvent) else self._mapping)(place)
        if event.anchor:
            self._anchors[event.anchor] = value, self._values - before[0], self._characters - before[1]
        return value

    def _split_number(self, left: Any, right: Any) -> str | None:
        """The text of two neighbours that would be one number with a decimal comma."""
        if not all(isinstance(event, yaml.ScalarEvent) and not event.style for event in (left, right)):
            return None
        text = f"{left.value},{right.value}"
        tight = right.start_mark.index == left.end_mark.index + 1
        return text if tight and re.fullmatch(r"[-+−]?\d+,\d+([eE][-+−]?\d+)?", text) else None

    def _list(self, place: Place) -> list[Any]:
        items: list[Any] = []
        events = []
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            events.append(event)
            items.append(self._node(event, (*place, len(items))))
        # [0,5] is two numbers, but [0,5, 1] and [0,05] are not to be trusted.
        spaced = any(b.start_mark.index > a.end_mark.index + 1 for a, b in pairwise(events))
        for left, right in pairwise(events):
            if (text := self._split_number(left, right)) and (spaced or re.match(r"0\d", right.value)):
                problem = f"{text} may be one number or two; {DECIMAL_COMMA}, or put a space after the comma"
                self._fail(left.start_mark.line, problem, place)
        return items

    def _mapping(self, place: Place) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        last, key = None, ""
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            line = event.start_mark.line
            if not isinstance(event, yaml.ScalarEvent):
                self._fail(line, "a key must be a plain word; take the brackets or the * out", place)
            split, before = self._split_number(last, event), key
            key, last = event.value.strip(), next(self._events)
            if key in own:
                problem = f"this key is on line {self.lines[*place, key]} already; keep one of the two"
                self._fail(line, problem, (*place, key))
            self.lines[*place, key] = line + 1
            self._count(0, len(key), line)
            value = self._node(last, (*place, key))
            if value is None and split:
                self._fail(line, f"{split} has a decimal comma; {DECIMAL_COMMA}", (*place, before))
            if value is None and re.search("[:=]", key):
                self._fail(
                    line,
                    f"{shown(key)} has no value; write `key: value`, with a space after the colon",
                    place,
                )
            if value is None and getattr(last, "value", None) == "":
                self.blanks.append((*place, key))
            if key != "<<":
                own[key] = value
                continue
            for source in value if isinstance(value, list) else [value]:
                if not isinstance(source, dict):
                    self._fail(line, "<< merges mappings only; give it an alias of one", place)
                merged = source | merged
        return merged | own


def read_document(path: Path | str) -> Document:
    try:
        with open(path, "rb") as file:
            data = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); give the path of a YAML file") from None
    if len(data) > MOST_BYTES:
        raise InputError(
            f"{path}: is larger than the limit of {MOST_BYTES:,} bytes; give a shorter YAML file"
        )
    text, guessed = _decode(data)
    document = Document(text, str(path))
    if not isinstance(document.value, dict):
        found = "is empty" if document.value is None else f"holds only {shown(document.value)}"
        raise InputError(
            f"{path}, line {document.lines.get((), 1)}: {found}; write one `key: value` on each line"
        )
    if guessed and not repr(document.value).isascii():
        log.warning(
            f"{path} is not UTF-8 and was read as Windows-1252; if its accents look wrong, save it as UTF-8"
        )
    return document


def read_yaml(path: Path | str) -> dict[str, Any]:
    """The mapping in a YAML file. Keys are always text."""
    return read_document(path).value
