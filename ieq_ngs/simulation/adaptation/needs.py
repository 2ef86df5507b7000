"""How often each cell needs to be bisected, and the mesh that has it. See docs/adaptive-meshes.md."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...case import Case
from ...case.events.pieces import TIME, Piece, coefficient_pieces
from ...case.formulas.calculus import derivative
from ...case.formulas.formula import NUMPY, where_flat
from ...case.size import check_growth
from ...fem.meshes import Mesh
from ...fem.meshes.bisection import Bisected, Leaves, bisected
from ...fem.meshes.periodic import periodic_twins
from ...fem.simplex.indicator import Indicator
from ...schemes.model.region import bundle
from .formula_needs import generations_for

_SHARE = 0.1  # of the worst error of the finest mesh: what a coarser cell may have
_BOUNDS = 1e-5, 1e-2  # on that, as shares of the field's range
_SHORT = 2.5  # times the allowed error: a cell with more is refined before the next step
_OUTRUN = 16  # times the allowed error: a step that leaves a cell with more is repeated on a finer mesh
_SLACK = 2  # the factor by which w may be less well resolved than u, which it only drives
_ROUNDING = 1e-11  # of the field's size: a smaller variation is no feature


class Needs(NamedTuple):
    """What a solution needs of each cell."""

    generations: np.ndarray  # of each cell
    ratios: np.ndarray  # of each cell's error to the allowed one
    short: bool  # whether a cell should be refined before the next step
    outrun: bool  # whether it should have been before the last
    ranges: np.ndarray  # of each field: the largest so far


class Solution(NamedTuple):
    """A solution at one time, by its values at the nodes."""

    time: float
    fields: Sequence[np.ndarray]
    # For each conserved field, by its number: w, and the energy density κ|∇u|² in the mean.
    potentials: Mapping[int, tuple[np.ndarray, float]] = {}


class RefinementCriterion:
    """Measures a solution on any bisection of the `coarse` mesh."""

    def __init__(self, case: Case, coarse: Mesh) -> None:
        assert case.mesh.adapt and case.mesh.adapt.levels is not None
        self.case = case
        self.coarse = coarse
        self.levels = case.mesh.adapt.levels
        self.depth = coarse.dim * self.levels
        self._least = coarse.dim * min(case.mesh.adapt.min_levels or 0, self.levels)
        self.pieces = [piece for piece in coefficient_pieces(case.model) if piece.axes != [TIME]]
        names = case.model.names
        pairs = zip(case.model.term.gradient, case.model.fields, strict=True)
        curvatures = (derivative(slope, field.name) for slope, field in pairs if field.dissipative)
        self._curvatures = bundle((where_flat(own, names) for own in curvatures), names)

    @np.errstate(all="ignore")
    def _unstable(self, mesh: Mesh, solution: Solution) -> np.ndarray:
        """The cells in which F is concave. A disturbance grows there, however small it is as yet."""
        u = [row[: len(mesh.points)] for row in solution.fields]
        place = (*mesh.points.T, 0.0, 0.0)[:3]
        concave = np.zeros(len(mesh.points), bool)
        for curvature in self._curvatures.evaluate(NUMPY, *u, *place, solution.time, solution.time):
            concave |= curvature < -1e-6 * np.median(np.abs(curvature))
        return concave[mesh.cells.T].any(axis=0)

    def needs(self, cut: Bisected, indicator: Indicator, solution: Solution, ranges: np.ndarray) -> Needs:
        levels = cut.leaves.generations / cut.mesh.dim
        rate = self.case.order + 1
        ranges = np.maximum(ranges, list(map(np.ptp, solution.fields)))
        ratios = np.full(len(levels), 1e-30)
        at_finest = 2.0 ** (rate * (levels - self.levels))
        for f, (u, size) in enumerate(zip(solution.fields, ranges, strict=True)):
            if size <= _ROUNDING * abs(u).max():
                continue
            errors = indicator(u) / size
            allowed = max(
                np.clip(_SHARE * (errors * at_finest).max(), *_BOUNDS), _ROUNDING * abs(u).max() / size
            )
            # Between interfaces u hardly varies, but w carries the flux that moves them. It has no
            # layers of its own, and so never gets the last level.
            if f in solution.potentials:
                w, density = solution.potentials[f]
                in_w = np.ptp(u) / size * indicator(w) / (_SLACK * max(np.ptp(w), density / size) or math.inf)
                errors = np.maximum(errors, np.minimum(in_w, allowed / at_finest / 2**rate))
            ratios = np.maximum(ratios, errors / allowed)
        wanted = np.ceil(cut.mesh.dim * (levels + np.log2(ratios) / rate)).clip(0, self.depth).astype(np.int8)
        wanted[unstable := self._unstable(cut.mesh, solution)] = self.depth
        ratios[unstable] = np.maximum(ratios[unstable], 1 / _SHARE)
        # The same error counts for more in a larger cell.
        coarse = levels < self.levels
        sizes = np.exp2(np.maximum(self.levels - levels - 1, 0))
        short, outrun = (
            (ratios > limit)[coarse].any() for limit in (_SHORT, np.maximum(_OUTRUN / sizes, _SHORT))
        )
        return Needs(wanted, ratios, bool(short), bool(outrun), ranges)

    def twins(self, mesh: Mesh) -> np.ndarray:
        return periodic_twins(mesh.points, self.case.mesh.periodic)

    def widened(self, cut: Bisected, wanted: np.ndarray, ahead: np.ndarray, layers: int) -> np.ndarray:
        """What the cells `ahead` of a front want spreads over so many layers, and the rest over a few.

        That takes no cell further than one level, or a large one would be cut into the finest.
        """
        corners = self.twins(cut.mesh)[cut.mesh.cells.T]
        spreading = wanted * ahead
        most = np.maximum(wanted, cut.leaves.generations + cut.mesh.dim)
        for left in range(layers, 0, -1):
            spreading = np.maximum(spreading, wanted) if left == (layers - 1) // 2 else spreading
            at_vertices = np.zeros(len(cut.mesh.points), np.int8)
            np.maximum.at(at_vertices, corners.ravel(), np.tile(spreading, len(corners)))
            spreading = np.minimum(at_vertices[corners].max(axis=0), most)
        return np.maximum(spreading, wanted)

    def mesh(self, wanted: Leaves) -> Bisected:
        """The mesh with these generations. It is refused if the machine could not hold the run."""
        wanted = wanted._replace(generations=np.maximum(wanted.generations, self._least))
        shares = np.diff(wanted.starts, append=len(self.coarse.cells) << self.depth) / 2**self.depth
        check_growth(self.case, self.coarse.dim, round(shares @ np.exp2(wanted.generations, dtype=float)))
        return bisected(self.coarse, self.levels, self.case.mesh.periodic, wanted)

    def coarsest(self) -> Bisected:
        """The given mesh, with the `min_levels` that every mesh has."""
        return self.mesh(Leaves(np.zeros(1, np.int64), np.zeros(1, np.int8)))

    def resolving(self, cut: Bisected, pieces: Sequence[Piece], times: tuple[float, float]) -> Bisected:
        """That mesh, with whatever further cuts these pieces of formulas need during that time."""
        while pieces:
            wanted = generations_for(pieces, cut, times, self.depth)
            if not (wanted > cut.leaves.generations).any():
                break
            cut = self.mesh(cut.leaves._replace(generations=np.maximum(wanted, cut.leaves.generations)))
        return cut
