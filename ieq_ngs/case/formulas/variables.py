"""The variables that a field brings into formulas beside its value: its gradient, its rate and its w.

A case writes them as u_x, u_nx, u_t and w_u. Inside, they have names that no case can spell, so a constant
that happens to be called u_x keeps its meaning.
"""

import re
from collections.abc import Collection, Iterable

AXES = "xyz"


def slope(field: str, axis: str) -> str:
    """The field's derivative along x, y or z."""
    return f"∂{field}/∂{axis}"


def slopes(field: str) -> tuple[str, ...]:
    """The components of the field's gradient."""
    return tuple(slope(field, axis) for axis in AXES)


def normals(field: str) -> tuple[str, ...]:
    """The components of the unit vector along the field's gradient."""
    return tuple(f"{component}/|∇{field}|" for component in slopes(field))


def rate(field: str) -> str:
    """The field's derivative in time."""
    return slope(field, "t")


def chemical_potential(field: str) -> str:
    """The field's chemical potential."""
    return f"δE/δ{field}"


def differentiated(fields: Iterable[str], variables: Collection[str]) -> list[str]:
    """Those of the fields whose gradient or its direction is among the variables."""
    return [field for field in fields if any(own in variables for own in (*slopes(field), *normals(field)))]


def spellings(field: str, known: Collection[str]) -> list[str]:
    """How a case writes those of the field's further variables that are known, with one for the gradient."""
    words = {
        slope(field, "x"): f"{field}_x",
        rate(field): f"{field}_t",
        chemical_potential(field): f"w_{field}",
    }
    return [word for variable, word in words.items() if variable in known]


def meant_by(word: str, known: Collection[str]) -> tuple[str, str] | None:
    """The variable that a word such as u_x spells, and what kind it is. `known` includes the fields."""
    if (match := re.fullmatch(r"(\w+)_(n?)([xyz])", word)) and match[1] in known:
        return (normals if match[2] else slopes)(match[1])[AXES.index(match[3])], "gradient"
    if word.endswith("_t") and word[:-2] in known:
        return rate(word[:-2]), "rate"
    if word.startswith("w_") and word[2:] in known:
        return chemical_potential(word[2:]), "w"
    if word == "w" and len(owners := [name for name in known if chemical_potential(name) in known]) == 1:
        return chemical_potential(owners[0]), "w"
    return None
