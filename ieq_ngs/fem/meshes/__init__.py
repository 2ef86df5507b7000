"""Meshes of straight simplices: generated, read from a file, or saved for other runs."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .mesh import Mesh
from .structured import structured_box

if TYPE_CHECKING:
    from ieq_ngs.case import MeshSpec

__all__ = ["Mesh", "build_mesh", "structured_box"]


def build_mesh(spec: MeshSpec) -> Mesh:
    """The mesh that a case describes."""
    return structured_box(spec.box, spec.cells)
