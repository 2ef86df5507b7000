"""The schemes: what a stepper is, the paper's in plain NGSolve, and the same on compiled kernels.

Start with `plain.py`, where each of the paper's equations is one form. `multistep.py` computes the same, as
three independent choices: the flow, the integrator, and where U lives. docs/schemes.md maps the equations
to the code.

The compiled code carries R = U − √B in place of U. With a large B, rounding in U itself would swamp F.
"""
