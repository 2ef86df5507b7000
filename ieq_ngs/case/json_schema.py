"""The JSON Schema of a case file, for editors. It knows the plain spelling of each word, and no synonyms."""

from pathlib import Path
from types import NoneType, UnionType
from typing import Any, get_args, get_origin

from pydantic.fields import FieldInfo

from .formulas.formula import Formula
from .keys.schema import Keys
from .keys.section import Section, plain

Schema = dict[str, Any]
# Any number may be written as a formula of constants.
_TYPES: dict[Any, list[str]] = {
    float: ["number", "string"],
    int: ["integer", "string"],
    Formula: ["string", "number"],
    bool: ["boolean"],
    str: ["string"],
    Path: ["string"],
}


def _of_type(kind: Any) -> Schema:
    origin, inner = get_origin(kind), get_args(kind)
    if origin is UnionType:
        parts = [_of_type(part) for part in inner if part is not NoneType]
        types = dict.fromkeys(name for part in parts for name in part["type"])
        return {key: value for part in parts for key, value in part.items()} | {"type": list(types)}
    if origin is tuple:
        length = {} if ... in inner else {"minItems": len(inner), "maxItems": len(inner)}
        return {"type": ["array"], "items": _of_type(inner[0])} | length
    if origin is dict:
        return {"type": ["object"], "additionalProperties": _of_type(inner[1])}
    return {"type": _TYPES[kind]} if kind in _TYPES else _of_section(kind)


def _of_key(key: FieldInfo) -> Schema:
    schema, notes = _of_type(key.annotation), vars(key.metadata[0].func)
    if "options" in notes:
        schema.get("items", schema)["enum"] = list(notes["options"])
    if notes.get("alone"):
        schema = {"anyOf": [schema, schema["items"]]}
    if not key.is_required() and (default := plain(key.default)) not in (None, [], {}, float("inf")):
        schema["default"] = default
    return schema | {"description": key.description}


def _of_section(section: type[Section]) -> Schema:
    keys = section.model_fields
    return {
        "type": ["object"],
        "properties": {name: _of_key(key) for name, key in keys.items()},
        "required": [name for name, key in keys.items() if key.is_required()],
        "additionalProperties": False,
    }


def json_schema() -> Schema:
    schema = _of_section(Keys) | {"type": "object"}
    keys = schema["properties"]
    schema["anyOf"] = [{"required": ["equation"]}, {"required": ["fields"]}]
    keys["adaptive"]["type"].append("boolean")
    keys["mesh"]["properties"]["adapt"]["type"].append("boolean")
    keys["corrections"]["examples"] = ["auto", 0]
    keys["potential"]["examples"] = ["double-well", "(u^2 - 1)^2 / 4"]
    keys["sweep"] = {
        "type": ["object"],
        "additionalProperties": {"type": ["array"]},
        "description": "Makes the file a study: dotted keys, each with a list of values to run.",
    }
    return {"$schema": "http://json-schema.org/draft-07/schema#", "title": "An ieq-ngs case"} | schema
