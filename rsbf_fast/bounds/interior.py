"""An interior-point method for the lifted relaxation's dual, to which cuts can be added as it runs.

    minimise κ   subject to   Z = Σ y_i·(e_iᴴe_i − h_iᴴh_i) + κ·(the identity on w) + Σ μ_t·g_tᴴg_t − bᴴb ⪰ 0,
                              κ ≥ 0,  μ ≥ 0,  and for each group of cuts, Σ μ_t ≤ 1 + share·(κ − 1).

Every matrix is a few outer products, so the Schur complement is one Hadamard product. PICOS takes seconds for
one such solve, and the exchange needs dozens. The steps are those of Helmberg, Rendl, Vanderbei and Wolkowicz.
"""

import numpy as np
from scipy.linalg import lapack

from ..kernels.jit import Complex, Integer, Real

_TO_BOUNDARY = 0.9
_ROUNDING = 1e-12  # of the sum of Z's terms: above the errors of its entries, its eigenvalues and the link


def _inverse_root(matrix: Complex) -> Complex:
    """L⁻¹, where the matrix is L·Lᴴ."""
    factor, failed = lapack.zpotrf(matrix, lower=True)
    if failed:
        raise np.linalg.LinAlgError
    return lapack.ztrtri(factor, lower=True)[0]


def _step_length(root: Complex, change: Complex, relative: Real) -> float:
    least = min(np.linalg.eigvalsh(root @ change @ root.conj().T)[0], relative.min())
    return _TO_BOUNDARY / max(-least, _TO_BOUNDARY)


class LiftedDual:
    """The variables are (y, κ, μ). The first `entries` of the y belong to unit vectors e, and their h are unit."""

    def __init__(self, e: Complex, h: Complex, b: Complex, entries: int, groups: int, share: float) -> None:
        n, self.ties, self.entries, self.share = len(b), len(e), entries, share
        self.rows, self.b = np.vstack([e, h, np.eye(n)[entries:]]), b
        self.fixed, self.groups = len(self.rows), np.empty(0, np.int64)
        start = 2 * np.vdot(b, b).real + 1
        self.v = np.r_[start * (np.arange(len(e)) < entries), start * (entries + 2)]
        self.X = np.diag(np.where(np.arange(n) < entries, 1.0, 1.0 / (n - entries))).astype(complex)
        self.prices = np.ones(1 + groups)  # the multipliers of κ ≥ 0, of each group, and then of each μ ≥ 0
        self.prices = self.gap(central=True) / self._slacks(self.v, 1.0)

    @property
    def cuts(self) -> Complex:
        return self.rows[self.fixed :]

    @property
    def mu(self) -> Real:
        return self.v[self.ties + 1 :]

    def _weights(self, v: Real) -> Real:
        """Of each row's outer product."""
        y = v[: self.ties]
        return np.concatenate([y, -y, np.full(self.fixed - 2 * self.ties, v[self.ties]), v[self.ties + 1 :]])

    def _fold(self, a: Real) -> Real:
        """The transpose of `_weights`, along the first axis."""
        k = self.ties
        return np.concatenate(
            [a[:k] - a[k : 2 * k], a[2 * k : self.fixed].sum(0, keepdims=True), a[self.fixed :]]
        )

    def _matrix(self, v: Real) -> Complex:
        return (self.rows.conj().T * self._weights(v)) @ self.rows

    def _slacks(self, v: Real, constant: float) -> Real:
        kappa, mu = v[self.ties], v[self.ties + 1 :]
        sums = np.bincount(self.groups, mu, len(self.prices) - 1 - len(mu))
        return np.concatenate([[kappa], constant * (1 - self.share) + self.share * kappa - sums, mu])

    def _Z(self) -> Complex:
        return self._matrix(self.v) - np.outer(self.b.conj(), self.b)

    def gap(self, central: bool = False) -> float:
        """The duality gap in κ, or with `central` its mean over X's eigenvalues."""
        product = np.vdot(self._Z(), self.X).real
        return product / len(self.X) if central else product + self.prices @ self._slacks(self.v, 1.0)

    def add(self, cuts: Complex, groups: Integer) -> None:
        """Each starts near the central path, with part of what its group has to spare."""
        level, spare = self.gap(central=True), self._slacks(self.v, 1.0)[1 + groups]
        mu = spare / (2 * np.bincount(groups)[groups])
        self.rows, self.groups = np.vstack([self.rows, cuts]), np.append(self.groups, groups)
        self.v, self.prices = np.append(self.v, mu), np.append(self.prices, level / mu)

    def drop(self, unwanted: np.ndarray) -> None:
        """Remove those cuts, if Z stays well inside its cone without them."""
        taken = (self.cuts[unwanted].conj().T * self.mu[unwanted]) @ self.cuts[unwanted]
        if not lapack.zpotrf(self._Z() - 2 * taken, lower=True)[1]:
            self.rows, self.groups, self.v, self.prices = (
                np.concatenate([a[: len(a) - len(unwanted)], a[len(a) - len(unwanted) :][~unwanted]])
                for a in (self.rows, self.groups, self.v, self.prices)
            )

    def step(self, centring: float) -> float:
        """One step toward that share of the gap. Returns its length; raises LinAlgError at rounding's limit."""
        X, Z, slacks, rows = self.X, self._Z(), self._slacks(self.v, 1.0), self.rows
        x_root, z_root = _inverse_root(X), _inverse_root(Z)
        inverse, adjoint = z_root.conj().T @ z_root, rows.conj().T
        target = centring * (np.vdot(Z, X).real + self.prices @ slacks) / (len(X) + len(slacks))
        left, right = rows @ X @ adjoint, rows @ inverse @ adjoint
        schur = self._fold(self._fold(left.real * right.real + left.imag * right.imag).T)
        count, k = len(slacks) - 1 - len(self.mu), self.ties
        shared = np.column_stack(
            [np.full(count, self.share), -1.0 * (self.groups == np.arange(count)[:, None])]
        )
        ratios, own = self.prices / slacks, np.r_[0, 1 + count : len(slacks)]
        schur[k:, k:] += (shared.T * ratios[1 : 1 + count]) @ shared + np.diag(ratios[own])
        wanted = target * self._fold(right.diagonal().real)
        wanted[k:] += target * (shared.T @ (1 / slacks[1 : 1 + count]) + 1 / slacks[own])
        wanted[k] -= 1.0
        _, dv, failed = lapack.dposv(schur, wanted)
        if failed or not np.isfinite(dv).all():
            raise np.linalg.LinAlgError
        dZ, ds = self._matrix(dv), self._slacks(dv, 0.0)
        dX = X @ dZ @ inverse
        dX, dp = target * inverse - X - (dX + dX.conj().T) / 2, target / slacks - self.prices - ratios * ds
        primal, dual = _step_length(x_root, dX, dp / self.prices), _step_length(z_root, dZ, ds / slacks)
        self.X, self.prices, self.v = X + primal * dX, self.prices + primal * dp, self.v + dual * dv
        return min(primal, dual)

    def proven(self) -> tuple[float, float]:
        """κ and the largest group's Σμ, once Z is surely semidefinite.

        Raising the y of the unit vectors by m, and κ by m·(entries + 1), adds at least m·I to Z.
        """
        size = (
            np.abs(self._weights(self.v)) @ np.linalg.norm(self.rows, axis=1) ** 2
            + np.vdot(self.b, self.b).real
        )
        lacking = max(_ROUNDING * size - np.linalg.eigvalsh(self._Z())[0], 0.0)
        if not self.mu.min() >= 0:
            return np.inf, np.inf
        return self.v[self.ties] + lacking * (self.entries + 1), np.bincount(self.groups, self.mu).max()
