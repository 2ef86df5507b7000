"""A small case for each feature of docs/coupled-models.md, and ways to measure a run."""

from dataclasses import replace

import numpy as np

from ieq_ngs import Case
from ieq_ngs.fem.transfer import sample

SQUARE = [[0, 1], [0, 1]]
ELEMENTS = {"simplex": {"cells": 5, "order": 2}, "tensor": {"cells": 3, "order": 4}}
WAVE = "0.5*cos(3*x)*cos(2*y) + 0.1"
AC = {"equation": "allen-cahn", "kappa": 0.04, "initial": WAVE}
CH = AC | {"equation": "cahn-hilliard"}
HEAT = {"equation": "diffusion", "diffusivity": 0.5, "initial": WAVE}
WELL = "(u^2 - 1)^2/4"
FOURFOLD = {"a": "1 + 0.05*cos(4*atan2(u_y, u_x))"}
DISPLACEMENT = {"equation": "equilibrium"}
ELASTIC = {
    "definitions": {"exx": "p_x - 0.1*u", "eyy": "q_y - 0.1*u", "shear": "p_y + q_x"},
    "potential": f"{WELL} + (1 + 0.3*tanh(u)) * (5*(exx^2 + eyy^2) + 6*exx*eyy + 2*shear^2)",
}
SWIRL = ["u*sin(pi*x)*cos(pi*y)", "-u*cos(pi*x)*sin(pi*y)"]
FEATURES = {
    "anisotropy": AC | {"kappa": "0.04*a^2", "mobility": "1/a^2", "definitions": FOURFOLD},
    "anisotropic conservation": CH | {"kappa": "0.04 * (1 + 0.2*(u_nx^4 + u_ny^4))"},
    "composition": CH | {"kappa": "0.04 * (1 + u^2/2)", "mobility": "1 + u_x^2/(1 + u_x^2)"},
    "cross gradients": {
        "fields": {"u": CH, "v": AC | {"initial": "cos(2*y)"}},
        "potential": f"{WELL} + (v^2 - 1)^2/4 + 0.02*(u_x*v_x + u_y*v_y)",
    },
    "no gradient energy": {
        "fields": {"c": CH | {"kappa": 0}, "u": AC},
        "potential": f"{WELL} + (c - 0.3*tanh(u))^2",
    },
    "latent heat": {
        "fields": {"u": AC, "T": HEAT | {"capacity": 2, "source": "u_t/2", "initial": -0.2}},
        "potential": f"{WELL} + T*tanh(u)",
    },
    "nonlinear diffusion": HEAT
    | {
        "diffusivity": "0.1*exp(2*u)",
        "capacity": "1 + u^2 + x",
        "dirichlet": {"left": "0.3*sin(t)"},
        "walls": {"top": {"flux": "0.5*(1 - u)"}},
    },
    "poisson": {
        "fields": {"u": CH, "v": {"equation": "diffusion", "capacity": 0, "source": "u"}},
        "potential": f"{WELL} + 2*u*v",
    },
    "saddle": {
        "fields": {"u": CH, "v": DISPLACEMENT | {"dirichlet": {"left": 0, "right": 0.2}}},
        "potential": f"{WELL} + u*v - (v_x^2 + v_y^2)/2",
    },
    "elasticity": ELASTIC | {"fields": {"u": CH, "p": DISPLACEMENT, "q": DISPLACEMENT}},
    "stretching": ELASTIC
    | {
        "fields": {
            "u": AC,
            "p": DISPLACEMENT | {"dirichlet": {"left": 0, "right": "0.1*tanh(t)"}},
            "q": DISPLACEMENT | {"dirichlet": {"bottom": 0}, "source": -0.1},
        },
        "walls": {"top": {"flux": {"q": 0.05}}},
    },
    "local equilibrium": {
        "fields": {"u": AC, "v": DISPLACEMENT},
        "potential": f"{WELL} + (v - u)^2 + v^4/4",
    },
    "advection": CH | {"current": SWIRL},
    "outflow": AC | {"current": ["u", 0], "walls": {"left": {"flux": 0.5}, "right": {"flux": "-u"}}},
    "anti-trapping": {
        "fields": {
            "u": AC,
            "c": HEAT | {"diffusivity": "0.1*(1.2 - tanh(u))", "current": ["0.1*u_t*u_nx", "0.1*u_t*u_ny"]},
        },
        "potential": f"{WELL} + 0.2*c*tanh(u)",
    },
    "held": CH | {"dirichlet": {"left": 0.5, "top": "0.5*cos(3*x)"}},
    "held and moved": CH | {"dirichlet": {"left": "0.5*cos(t)"}, "source": "0.01*sin(t)"},
    "reservoir": CH
    | {"walls": {"left": {"chemical_potential": "0.1*cos(t)"}}, "potential": f"{WELL} + 0.3*u"},
    "reservoir and value": CH | {"dirichlet": {"top": 0.2}, "walls": {"left": {"chemical_potential": -0.1}}},
    "leaking": CH | {"kappa": 0, "potential": "u^2 + u^4", "dirichlet": {"left": 0.5}},
    "exchange": CH | {"walls": {"left": {"flux": "0.5*(0.1 - w)"}}, "potential": f"{WELL} + 0.3*u"},
    "conserving": AC | {"conserve": True},
    "conserving and held": AC | {"conserve": True, "mobility": "1 + u^2", "dirichlet": {"left": 0.5}},
}


def case(keys, elements="tensor", box=SQUARE, mesh=None, **changes):
    size = ELEMENTS[elements]
    mesh = {"box": box, "elements": elements, "cells": size["cells"]} | (mesh or {})
    return Case(**{"mesh": mesh, "order": size["order"], "end_time": 1} | keys | changes)


def along(field, name, start, end, count=2001):
    """The distances along a line, and the values of one field there."""
    points = np.linspace(start, end, count)
    return np.linalg.norm(points - start, axis=1), sample(replace(field, u=field[name]), points)


def reach(field, name, level, start, end):
    """The distance along a line at which the field last falls through that level."""
    distances, values = along(field, name, start, end)
    last = np.flatnonzero(values > level).max()
    return np.interp(level, values[[last + 1, last]], distances[[last + 1, last]])
