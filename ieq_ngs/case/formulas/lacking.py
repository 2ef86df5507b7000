"""What people ask for in other codes' words: how it is written here, or that we lack it."""

import re

_LACKING = {
    "fluid flow": "flow fluid viscosity reynolds pressure navierstokes stokes heleshaw "
    "cahnhilliardnavierstokes",
    "noise in time": "noise fluctuations stochastic langevin thermalnoise cook cahnhilliardcook",
    "obstacle potentials": "obstacle doubleobstacle multiobstacle",
    "the reassignment of grains": "graintracker reassignment remapping",
}
_WRITTEN_OTHERWISE = {
    'write advection as a current, such as current: ["vx*u", "vy*u"]': "velocity advection convection peclet",
    "write the elastic energy in `potential`, and give each displacement `equation: equilibrium`": (
        "elasticity elastic strain stress misfit eigenstrain displacement stiffness"
    ),
    'write anisotropy as a formula, such as kappa: "(1 + 0.05*cos(4*atan2(u_y, u_x)))^2"': (
        "anisotropy anisotropic"
    ),
}
_DERIVATIVES = "grad nabla div curl lap laplace laplacian diff dx dy dz d_dx d_dy"


def lacks(feature: str) -> str:
    instead = " (noise at the start is rand() in `initial`)" * ("noise" in feature)
    return f"ieq-ngs does not support {feature} yet{instead}; the README lists its limits"


_MESSAGES = {
    word: message
    for message, words in (
        {lacks(own): words for own, words in _LACKING.items()} | _WRITTEN_OTHERWISE
    ).items()
    for word in words.split()
}


def lacking(word: object) -> str | None:
    """The message for a key or a choice that names a feature that is missing, or is written otherwise."""
    squeezed = re.sub(r"[\W_]", "", str(word).casefold())
    parts = re.split(r"[\W_]+", str(word).casefold())
    return next((_MESSAGES[part] for part in (squeezed, *parts) if part in _MESSAGES), None)


def lacking_in_formula(name: str, variables: tuple[str, ...]) -> str | None:
    """The message for an unknown name that stands for a derivative, such as u_xx, dudx or grad."""
    fields = [variable for variable in variables if variable.isidentifier()]
    fields = [re.escape(field) for field in fields if field not in (*"xyzt", "rand")]
    any_field = "|".join(fields)
    of_field = rf"({any_field})_?[xyz]{{1,2}}|d({any_field})_?d[xyz]|(grad|lap)_?({any_field})"
    if fields and (rate := re.fullmatch(rf"d({any_field})_?dt|({any_field})_?dot", name)):
        return f"its rate of change is written {rate[1] or rate[2]}_t"
    if name.lower() in _DERIVATIVES.split() or (fields and re.fullmatch(of_field, name)):
        field = (*fields, "u")[0]
        return f"formulas have only first derivatives of the fields, which are written {field}_x, {field}_y"
    return lacks("noise in time") if name.lower() in ("noise", "randn") and "rand" not in variables else None
