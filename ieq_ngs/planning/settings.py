"""Where the workflow finds its configuration, and which scale that asks for."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .. import PROJECT
from ..case import Case, Fault, located, suggestion
from ..case.faults import closest
from ..errors import InputError
from .plan import SCALES


def configured(name: str) -> Path:
    """The part of config/ in the current folder or, failing that, the one that came with the package."""
    return own if (own := Path("config", name)).exists() else PROJECT / own


def _fix_for(key: str) -> str:
    if key.partition(".")[0] not in Case.model_fields:
        return f"unknown key; {suggestion(key, ['scale'])}"
    return (
        "belongs to a case, and the workflow takes only scale. Change it in config/paper/example_4_N.yaml, "
        f"or run one case: ieq-ngs run {configured('paper')}/example_4_6.yaml --out DIR --set {key}=VALUE"
    )


def _scale(keys: Mapping[str, Any], default: str, shared: bool) -> str:
    for key in sorted(set(keys) - {"scale"}):
        if not shared or closest(key, ["scale"]):
            raise Fault(_fix_for(key), key)
    if (scale := str(keys.get("scale", default)).strip().lower()) not in SCALES:
        raise Fault(f"{keys['scale']!r} is not known; {suggestion(scale, SCALES)}", "scale")
    return scale


def read_scale(config: Mapping[str, Any], shared: bool = False) -> str:
    """From Snakemake's `config`, or else config/config.yaml.

    Both are `shared` with a workflow that imports ours as a module, and may then hold keys of its own.
    """
    with located(configured("config.yaml")) as keys:
        default = _scale(keys, "paper", shared)
    try:
        return _scale(config, default, shared)
    except Fault as fault:
        raise InputError(f"--config: {fault}") from None
