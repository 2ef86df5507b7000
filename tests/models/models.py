"""A small case for each feature of docs/models.md."""

from ieq_ngs import Case

SQUARE = {"box": [[0, 1], [0, 1]], "cells": 5}
ONE = {"epsilon": 0.2, "initial": "0.5*cos(3*x)*cos(2*y) + 0.1*rand()", "mesh": SQUARE, "order": 2}
AC, CH = ONE | {"equation": "allen-cahn"}, ONE | {"equation": "cahn-hilliard"}
TWO = {
    "fields": {
        "c": {
            "equation": "cahn-hilliard",
            "kappa": 0.04,
            "mobility": "1 + eta^2 / (1 + eta^2)",
            "initial": "0.5 + 0.1*rand()",
        },
        "eta": {
            "equation": "allen-cahn",
            "kappa": 0.03,
            "mobility": 2,
            "initial": "0.5 + 0.3*cos(3*x) + 0.1*rand()",
        },
    },
    "definitions": {"miss": "c - 0.3 - 0.4*share", "share": "eta^2 * (3 - 2*eta)"},
    "potential": "miss^2 + eta^2 * (1 - eta)^2",
    "mesh": SQUARE,
    "order": 2,
}
FEATURES = {
    "fields": TWO | {"walls": {"top": {"energy": "0.1*c*eta"}}},
    "walls": CH | {"walls": {"bottom": {"contact_angle": 60}, "left": {"energy": "-0.1*u * (1 + y*sin(t))"}}},
    "inflow": CH
    | {"walls": {"top": {"flux": "0.01 * (1 + x) * exp(-t)"}, "left": {"flux": "-0.01*tanh(u)"}}},
    "quench": AC | {"potential": "u^4/4 - where(t < 0.002, -1, 1) * (1 + 0.2*x*sin(t)) * u^2/2"},
    "mobility": AC
    | {
        "mobility": "(1 - u^2) * (1 + x)",
        "dirichlet": {"left": "0.3*sin(t) + 0.2*y"},
        "source": "0.1*cos(u)",
    },
    "dirichlet": AC | {"dirichlet": {"left": "0.3*sin(t) + where(t > 0.002, 0.2, 0)"}},
    "reaction": CH | {"source": "-0.05*sin(u - 0.1)"},
    "line": CH
    | {
        "mesh": {"box": [[0, 1]], "cells": 12},
        "order": 3,
        "initial": "cos(3*x)",
        "walls": {"left": {"energy": "0.1*u"}},
    },
    "axisymmetry": CH | {"mesh": SQUARE | {"axisymmetric": True}, "walls": {"bottom": {"contact_angle": 60}}},
    "sphere": CH | {"mesh": {"sphere": {"center": [0, 0, 0], "radius": 0.5}, "h": 0.4}},
}


def case(keys, **changes):
    return Case(**{"end_time": 1} | keys | changes)
