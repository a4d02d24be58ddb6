"""Cuts for angle boxes: steering vectors on a grid, and at the peaks of given signals."""

import weakref
from collections.abc import Hashable

import numpy as np

from ...kernels.channels.box_peaks import grid_peaks, tabulate
from ...primitives.arrays import Complex, Integer, Real
from ...primitives.lazy import cached_property
from .cuts import RESOLUTION, Cuts

_MOST_POINTS = 65**2  # of one box's first grid; the peaks that it misses are added later
_HIGH_PEAK = 0.85  # a local peak below this share of its box's highest is not added


def _nodes(count: int) -> Real:
    """Chebyshev's, in [0, 1]. They crowd toward the edges, as the ripples of a well-shaped null do."""
    return (1 - np.cos(np.linspace(0, np.pi, count))) / 2


class Grids:
    """Boxes (T, 4) as ranges of cos θ and cos φ, with their amplitudes xi (T,), on an IRS of that shape."""

    def __init__(self, cosines: Real, xi: Real, shape: tuple[int, int], pitch: float) -> None:
        self.cosines, self.width = cosines.copy(), cosines[:, 1::2] - cosines[:, ::2]
        self.xi, self.shape, self.pitch = xi, shape, pitch
        # Radians from a box's centre to its edge, for the outermost element. It sets the number of ripples.
        self.swings = pitch * (np.array(shape) - 1) * self.width / 4
        values, vectors = [], []
        for lines in self._lines(2, 10):
            _, own, right = np.linalg.svd(lines, full_matrices=False)
            values.append(own / np.sqrt(lines.shape[1]))
            vectors.append(right)
        products = (values[0][:, :, None] * values[1][:, None]).reshape(len(xi), -1)
        rank = (products > RESOLUTION * products[:, :1]).sum(axis=1).max()
        order, box = np.argsort(-products, axis=1, kind="stable")[:, :rank], np.arange(len(xi))[:, None]
        self.singular_values = xi[:, None] * products[box, order]
        self.pairs = np.stack(np.divmod(order, values[1].shape[1])).astype(np.int64)
        across, up = (right[box, index] for right, index in zip(vectors, self.pairs, strict=True))
        self.basis = (across[..., None] * up[:, :, None]).reshape(len(xi), rank, -1)
        self.vectors = tuple(np.ascontiguousarray(right.conj()) for right in vectors)

    def _lines(self, per_radian: int, more: int) -> list[Complex]:
        """For each axis, its steering vectors (T, G, n) on an equal number of lines in every box."""
        factors = []
        for axis, n in enumerate(self.shape):
            swing = self.swings[:, axis].max()
            nodes = _nodes(int(per_radian * swing) + more if swing else 1)
            cosines = self.cosines[:, 2 * axis, None] + self.width[:, axis, None] * nodes
            factors.append(np.exp(-1j * self.pitch * cosines[..., None] * np.arange(n)))
        return factors

    @cached_property
    def _fine(self) -> tuple[Complex, Complex]:
        across, up = self._lines(4, 12)
        return across, np.ascontiguousarray(up.swapaxes(1, 2))

    @cached_property
    def _coarse(self) -> tuple[Integer, Real]:
        """The box of each point of the first grids, and its place (P, 2) there."""
        counts = np.where(self.swings, np.ceil(2 * self.swings + 2 * np.sqrt(self.swings) + 1.5), 1)
        counts = np.ceil(counts / np.sqrt(np.maximum(counts.prod(axis=1) / _MOST_POINTS, 1))[:, None])
        counts = counts.astype(np.int64)
        sizes = counts.prod(axis=1)
        boxes = np.repeat(np.arange(len(sizes), dtype=np.int64), sizes)
        lines = np.divmod(np.arange(len(boxes)) - (np.cumsum(sizes) - sizes)[boxes], counts[boxes, 1])
        return boxes, (1 - np.cos(np.pi * np.stack(lines, 1) / np.maximum(counts[boxes] - 1, 1))) / 2

    def _cuts(self, boxes: Integer, places: Real) -> Cuts:
        left, right = self.vectors
        atoms = tabulate(boxes, places, self.cosines, self.xi, self.pitch, left, right, self.pairs)
        return Cuts(*atoms, boxes, self.basis, self.singular_values, True)

    @cached_property
    def coarse(self) -> Cuts:
        return self._cuts(*self._coarse)

    def at_peaks(self, u: Complex) -> Cuts:
        """The local maxima of |a_Rᵀu| in each box."""
        return self._cuts(*grid_peaks(u.reshape(self.shape), *self._fine, _HIGH_PEAK))


_IN_USE: weakref.WeakValueDictionary[Hashable, Grids] = weakref.WeakValueDictionary()


def grids_of(cosines: bytes, xi: bytes, shape: tuple[int, int], pitch: float) -> Grids:
    """Problems with the same boxes share them, as a trial's do at every power."""
    key = cosines, xi, shape, pitch
    if (grids := _IN_USE.get(key)) is None:
        grids = _IN_USE[key] = Grids(
            np.frombuffer(cosines).reshape(-1, 4), np.frombuffer(xi).copy(), shape, pitch
        )
    return grids
