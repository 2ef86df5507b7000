"""What other phase-field codes have and we do not, by the words with which people ask for it."""

import re

_WORDS = {
    "flow and advection": "velocity advection convection flow fluid viscosity reynolds peclet pressure "
    "navierstokes stokes heleshaw cahnhilliardnavierstokes",
    "elasticity": "elasticity elastic strain stress misfit eigenstrain displacement stiffness",
    "anisotropy": "anisotropy anisotropic",
    "noise in time": "noise fluctuations stochastic langevin thermalnoise cook cahnhilliardcook",
    "obstacle potentials": "obstacle doubleobstacle multiobstacle",
}
_FEATURES = {word: feature for feature, words in _WORDS.items() for word in words.split()}
_DERIVATIVES = {
    "grad",
    "nabla",
    "div",
    "curl",
    "lap",
    "laplace",
    "laplacian",
    "diff",
    "dx",
    "dy",
    "dz",
    "d_dx",
    "d_dy",
}


def lacks(feature: str) -> str:
    instead = " (noise at the start is rand() in `initial`)" * ("noise" in feature)
    return f"ieq-ngs does not support {feature} yet{instead}; the README lists its limits"


def lacking(word: object) -> str | None:
    """The message for a key or a choice that names a missing feature."""
    squeezed = re.sub(r"[\W_]", "", str(word).casefold())
    parts = re.split(r"[\W_]+", str(word).casefold())
    return next((lacks(_FEATURES[part]) for part in (squeezed, *parts) if part in _FEATURES), None)


def lacking_in_formula(name: str, variables: tuple[str, ...]) -> str | None:
    """The message for an unknown name that stands for a derivative, such as u_x, dudx or grad."""
    fields = "|".join(re.escape(variable) for variable in variables if variable not in (*"xyzt", "rand"))
    of_field = rf"({fields})_?[xyz]{{1,2}}|d({fields})_?d[xyz]|(grad|lap)_?({fields})"
    if name.lower() in _DERIVATIVES or (fields and re.fullmatch(of_field, name)):
        return "formulas have no derivatives, so " + lacks("flow and advection, or anisotropy,")
    return lacks("noise in time") if name.lower() in ("noise", "randn") and "rand" not in variables else None
