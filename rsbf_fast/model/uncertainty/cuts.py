"""Cuts: finitely many channels from an uncertainty set, which stand in for it in searches and bounds."""

from typing import NamedTuple

import numpy as np

from ...primitives.arrays import Complex, Integer, Real

RESOLUTION = 1e-8  # of a term's largest singular value: what its basis may leave out


class Cuts(NamedTuple):
    """Each Eve's amplitude is at least a sum of terms, and a term is the largest |cut·u| over its cuts.

    A path's box is a term whose cuts are steering vectors; a list of samples is one too. The cuts of a
    term are much alike, so they also have coordinates in a short basis, which is all that a search needs.
    """

    across: Complex  # (P, n): a cut is kron(across, up), exactly
    up: Complex  # (P, N/n)
    coordinates: Complex  # (P, B)
    terms: Integer  # (P,), rising: each cut's term. Term t is Eve t mod K's.
    basis: Complex  # (T, B, N), with orthonormal rows or zeros
    singular_values: Real  # (T, B): the size of each coordinate, falling
    free_phases: bool  # whether each term has a phase of its own, so that a direct link is one more term

    @classmethod
    def of_rows(cls, rows: Complex) -> "Cuts":
        """For Eves whose channels are among rows (K, D, N)."""
        K, D, N = rows.shape
        if D == 1:
            values = np.linalg.norm(rows, axis=2)
            left, basis = np.ones((K, 1, 1), complex), rows / np.where(values, values, 1.0)[..., None]
        else:
            left, values, basis = np.linalg.svd(rows, full_matrices=False)
        rank = max((values > RESOLUTION * values[:, :1]).sum(axis=1).max(), 1)
        coordinates = np.ascontiguousarray((left * values[:, None])[..., :rank]).reshape(K * D, rank)
        terms, basis = np.arange(K * D) // D, np.ascontiguousarray(basis[:, :rank])
        ones, singular_values = np.ones((K * D, 1), complex), values[:, :rank] / np.sqrt(D)
        across = np.require(rows.reshape(K * D, N), requirements=["C", "W"])  # as a kernel takes it
        return cls(across, ones, coordinates, terms, basis, singular_values, False)

    @property
    def edges(self) -> Integer:
        """Where each term's cuts begin (T + 1,)."""
        return self.terms.searchsorted(np.arange(len(self.basis) + 1)).astype(np.int64, copy=False)

    def joined(self, other: "Cuts") -> "Cuts":
        """With the other's cuts too."""
        order = np.concatenate([self.terms, other.terms]).argsort(kind="stable")
        parts = [np.concatenate(pair).take(order, 0) for pair in zip(self[:4], other[:4], strict=True)]
        return Cuts(*parts, *self[4:])  # type: ignore[call-arg,arg-type]

    def extended(self, K: int, direct: float) -> "Cuts":
        """For a longer signal: u, the 1 + K direct amplitudes over `direct` unless that is 0, and ‖u‖.

        `across` and `up` still cover the IRS's entries only.
        """
        (T, B, N), eves = self.basis.shape, np.arange(K)
        own, shared = bool(direct) and self.free_phases, bool(direct) and not self.free_phases
        basis = np.zeros((T + K * own, B + shared, N + (1 + K) * bool(direct) + 1), complex)
        basis[:T, int(shared) :, :N] = self.basis
        if not direct:
            return self._replace(basis=basis)
        basis[T * own + eves, 0, N + 1 + eves] = 1.0
        if shared:
            singular_values = np.column_stack(
                [np.maximum(self.singular_values[:, 0], direct), self.singular_values]
            )
            coordinates = np.insert(self.coordinates, 0, direct, axis=1)
            return self._replace(coordinates=coordinates, basis=basis, singular_values=singular_values)
        first = np.tile(direct * np.eye(1, B), (K, 1))
        across, up = (np.vstack([part, np.zeros((K, part.shape[1]))]) for part in (self.across, self.up))
        coordinates, singular_values = (
            np.vstack([self.coordinates, first]),
            np.vstack([self.singular_values, first]),
        )
        return Cuts(across, up, coordinates, np.append(self.terms, T + eves), basis, singular_values, True)

    def channels(self) -> Complex:
        """All of them (P, N)."""
        return (self.across[:, :, None] * self.up[:, None]).reshape(len(self.up), -1)
