"""`python -m ieq_ngs.planning.make_mesh SPEC FILE`: builds the mesh of a case's `mesh` key, given as JSON."""

import json
import sys
from pathlib import Path

from ..case import MeshSpec
from ..case.keys.values import Context
from ..errors import exit_status
from ..fem.meshes import build_mesh, save_mesh


def main(spec: str, path: str) -> None:
    mesh = build_mesh(MeshSpec.read(json.loads(spec), Context({}, Path())))
    save_mesh(mesh, path)
    print(f"{spec}: {len(mesh.points)} vertices, {mesh.element_count} elements")


if __name__ == "__main__":
    sys.exit(exit_status(lambda: main(*sys.argv[1:])))
