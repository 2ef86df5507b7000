"""What every compiled scheme shares: the model's energy, sources and boundary values, in the kernels' terms.

This code carries R = U − √B in place of U. With a large B, rounding in U itself would swamp F.
"""
