"""Turns pointwise Python functions into vectorised machine code.

A function is called once with `Pack`s in place of numbers. Its arithmetic writes LLVM's
intermediate representation (`trace`), which is compiled, cached (`machine`) and run on
several threads (`threads`). The loops round it are in `linalg.rows` and `fem.points`.
"""
