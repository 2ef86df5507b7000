"""make_mesh SPEC FILE: builds the mesh that a case's `mesh` key describes, given as JSON."""

import json
import sys
from pathlib import Path

from ieq_ngs.case import MeshSpec
from ieq_ngs.case.values import Context
from ieq_ngs.errors import InputError
from ieq_ngs.fem.meshes import build_mesh, save_mesh


def main(spec: str, path: str) -> int:
    try:
        mesh = build_mesh(MeshSpec.read(json.loads(spec), Context({}, Path())))
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    save_mesh(mesh, path)
    print(f"{spec}: {len(mesh.points)} vertices, {len(mesh.cells)} elements")
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
