"""The row kernels that everything shares."""

from functools import partial, reduce
from operator import add

import numpy as np

from ..jit.threads import by_columns
from ..jit.trace import Pack
from .rows import Matrix, Total, Vector, rowwise

Packs = tuple[Pack, ...]


@rowwise
def product(A: Matrix, x: Vector) -> Pack:
    return A @ x


@rowwise
def quadratic_form(A: Matrix, x: Vector) -> Total:
    return Total(x * (A @ x))


@rowwise
def dot(x: Pack, y: Pack) -> Total:
    return Total(x * y)


@rowwise
def shifted(x: Pack, direction: Pack, shift: Pack) -> Pack:
    return x + shift * direction


@rowwise
def combine(vectors: tuple[Packs, ...], weights: Packs) -> Packs:
    """The linear combination of block vectors."""
    return tuple(
        reduce(add, (weight * x for weight, x in zip(weights, block, strict=True)))
        for block in zip(*vectors, strict=True)
    )


@rowwise
def inner_products(x: Packs, others: tuple[Packs, ...], weights: Pack, scales: Packs) -> tuple[Total, ...]:
    """The products of x with itself and with each of `others`, each block multiplied by its scale."""
    weighted = [block * scale * weights * scale for block, scale in zip(x, scales, strict=True)]
    return tuple(Total(reduce(add, (a * b for a, b in zip(weighted, y, strict=True)))) for y in (x, *others))


def copied(array: np.ndarray) -> np.ndarray:
    """Unlike NumPy's own, this and the next two functions use all threads."""
    by_columns(np.copyto, result := np.empty(array.shape), array)
    return result


def zeros(shape: int | tuple[int, ...]) -> np.ndarray:
    by_columns(lambda part: part.fill(0), result := np.empty(shape))
    return result


def mixed_rows(matrix: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """matrix @ rows"""
    by_columns(partial(np.matmul, matrix), rows, result := np.empty((*matrix.shape[:-1], rows.shape[1])))
    return result
