"""The IEQ schemes, as three independent choices: the flow, the integrator, and where U lives.

The code carries R = U − √B in place of U. With a large B, rounding in U itself would swamp F.
"""
