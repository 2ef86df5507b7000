"""Libraries that are imported when they are first used.

NGSolve and SciPy take half a second to load, and a run on tensor elements needs neither.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

__all__ = ["is_ngsolve", "ngsolve", "sparse"]


class _OnFirstUse:
    def __init__(self, module: str) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") and name != "__version__":  # introspection is no use
            raise AttributeError(name)
        return getattr(import_module(self._module), name)


if TYPE_CHECKING:
    import ngsolve
    from scipy import sparse
else:
    ngsolve = _OnFirstUse("ngsolve")
    sparse = _OnFirstUse("scipy.sparse")


def is_ngsolve(value: object, kind: str) -> bool:
    """Whether the value is of NGSolve's class of that name. It cannot be before NGSolve has been imported."""
    return "ngsolve" in sys.modules and isinstance(value, getattr(ngsolve, kind))
