"""What the case and the mappings inside it share: no unknown key passes, and errors are faults."""

import os
from collections.abc import Mapping
from typing import Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from ..faults import Fault, closest, shown, suggestion
from ..formulas.formula import Formula
from ..formulas.lacking import lacking
from ..reader import DEEPEST, TOO_DEEP
from .values import Context


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)
    # Words that people try, and the key that they mean.
    mistaken: ClassVar[dict[str, str]] = {}

    @classmethod
    def read(cls, keys: Any, context: Context, into: Self | None = None) -> Self:
        if not isinstance(keys, dict):
            raise Fault(f"must hold keys such as {', '.join(list(cls.model_fields)[:3])}, not {shown(keys)}")
        cls.check_keys(keys)
        given = {key: value for key, value in keys.items() if value is not None}
        try:
            cls.model_rebuild()
            return cls.__pydantic_validator__.validate_python(given, context=context, self_instance=into)
        except ValidationError as errors:
            error = errors.errors()[0]
        if error["type"] == "missing":
            meaning = cls.model_fields[str(error["loc"][0])].description
            raise Fault(f"this key is missing; add it: {meaning}", *error["loc"])
        cause = error.get("ctx", {}).get("error")
        fault = cause if isinstance(cause, Fault) else Fault(error["msg"])
        raise Fault(fault.problem, *error["loc"], *fault.place)

    @classmethod
    def check_keys(cls, keys: dict[str, Any]) -> None:
        for key in keys:
            if key not in cls.model_fields:
                raise Fault(lacking(key) or f"unknown key; {cls._fix_for(key)}", key)

    @classmethod
    def _fix_for(cls, key: str) -> str:
        meant = cls.mistaken.get(key.lower()) or closest(key, cls.model_fields)
        if not meant and (near := closest(key, cls.mistaken)):
            meant = cls.mistaken[near]
        if "." in key and key.partition(".")[0] in cls.model_fields:
            meant = key
        if meant and "." in meant:
            outer, _, inner = meant.partition(".")
            return f"write {shown(inner, quote=False)} inside `{outer}`, indented under it"
        return suggestion(meant or key, cls.model_fields)


def plain(value: Any, depth: int = 0) -> Any:
    """A copy in JSON's types, of a section or of what a caller in Python may hand over."""
    if depth > DEEPEST:
        raise Fault(TOO_DEEP)
    if isinstance(value, Section):
        value = {key: item for key, item in value if item is not None}
    if isinstance(value, Mapping):
        return {str(key): plain(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item, depth + 1) for item in value]
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, Formula):
        return value.text
    return os.fspath(value) if isinstance(value, os.PathLike) else value
