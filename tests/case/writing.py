"""What the tests of cases share."""

from ieq_ngs.case import Case

CLEAN = """\
# Un carré
equation: cahn-hilliard
epsilon: 0.05
initial: "-0.1 * cos(2*pi*x)"
mesh:
  box: [[-1, 1], [0, 0.5]]
  cells: 10
integrator: bdf2
dt: 0.0000001
end_time: 0.00001
"""


def square(**keys):
    return {"box": [[0, 1], [0, 1]], "cells": 4, **keys}


def case(**keys):
    defaults = {"equation": "cahn-hilliard", "kappa": 0.01, "initial": "x", "mesh": square()}
    return Case(**defaults | {"dt": 0.1, "end_time": 1} | keys)


def written(folder, content, name="case.yaml"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path
