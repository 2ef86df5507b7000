"""Tensor-product elements on a box. docs/tensor-elements.md explains them; start at `space.py`."""
