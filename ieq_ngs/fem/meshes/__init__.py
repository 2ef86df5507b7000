"""Meshes of straight simplices: generated, read from a file, or saved for other runs."""

import math

from ...case import MeshSpec
from .files import load_mesh, save_mesh
from .generate import netgen_ball, netgen_box, netgen_polygon, netgen_sphere, netgen_step
from .mesh import Mesh
from .structured import structured_box, tensor_box

__all__ = ["Mesh", "build_mesh", "load_mesh", "save_mesh", "structured_box"]


def build_mesh(spec: MeshSpec) -> Mesh:
    """The mesh that a case describes."""
    if spec.tensor:
        return tensor_box(spec.ticks)
    if spec.h is None and spec.file:
        return load_mesh(spec.file)
    if spec.h is None:
        return structured_box(spec.box or (), spec.cells or (), spec.mirrored)
    if spec.file:
        return netgen_step(spec.file, spec.h)
    if spec.polygon:
        return netgen_polygon(spec.polygon, spec.h)
    if ball := spec.disk or spec.ball:
        return netgen_ball(ball.center, ball.radius, spec.h)
    if spec.sphere:
        return netgen_sphere(spec.sphere.center, spec.sphere.radius, spec.h)
    if spec.box and len(spec.box) == 1:
        return structured_box(spec.box, [math.ceil((spec.box[0][1] - spec.box[0][0]) / spec.h - 1e-9)])
    return netgen_box(spec.box or (), spec.h, spec.periodic)
