"""An interior-point method for the lifted relaxation's dual, to which inequalities can be added as it runs.

    minimise κ   subject to   Z = Σ y_i·(e_iᴴe_i − h_iᴴh_i) + κ·(the identity on w) + Σ μ_t·F_t − bᴴb ⪰ 0,
                              κ ≥ 0,  μ ≥ 0,  and for each group of inequalities, Σ μ_t ≤ 1 + share·(κ − 1).

PICOS takes a second for one such solve, and the cutting planes would need dozens. The search direction is
that of Helmberg, Rendl, Vanderbei and Wolkowicz (SIAM J. Optimization 6, 1996).
"""

import numpy as np
from scipy.linalg import lapack

from ..primitives.arrays import Complex, Integer, Real

_TO_BOUNDARY = 0.9  # of the way to the cone's boundary: the longest step
_LEAST_WEIGHT = 1e-30  # an inequality that Z cannot take at this weight is given up
_EIGENVALUE_MARGIN = (
    1e-12  # of the sum of Z's terms: above the errors of its entries, its eigenvalues and the link
)


def _inverse_root(matrix: Complex) -> Complex:
    """L⁻¹, where the matrix is L·Lᴴ."""
    factor, failed = lapack.zpotrf(matrix, lower=True)
    if failed:
        raise np.linalg.LinAlgError
    return lapack.ztrtri(factor, lower=True)[0]


def _step_length(root: Complex, change: Complex, relative: Real) -> float:
    least = min(lapack.zheev(root @ change @ root.conj().T, compute_v=False)[0][0], relative.min())
    return _TO_BOUNDARY / max(-least, _TO_BOUNDARY)


def _flat(matrices: Complex) -> Real:
    """Real vectors whose dot product is Re tr(AᴴB)."""
    return np.ascontiguousarray(matrices).reshape(*matrices.shape[:-2], -1).view(np.float64)


class LiftedDual:
    """The variables are y and v = (κ, μ). The first `entries` of the e and of the h have length 1."""

    def __init__(self, e: Complex, h: Complex, b: Complex, entries: int, groups: int, share: float) -> None:
        on_w = np.arange(len(b)) >= entries
        self.rows, self.bob, self.entries, self.share = (
            np.vstack([e, h]),
            np.outer(b.conj(), b),
            entries,
            share,
        )
        self.forms = np.diag(on_w).astype(complex)[None]  # those of v
        self.members = np.full((groups, 1), share)  # each group's slack is 1 − share + members·v
        start = 2 * np.vdot(b, b).real + 1
        self.y, self.v = start * (np.arange(len(e)) < entries), np.array([start * (entries + 2)])
        self.X, self.Z = (
            np.diag(np.where(on_w, 1 / on_w.sum(), 1.0)).astype(complex),
            self._sum(self.y, self.v) - self.bob,
        )
        self.multipliers = self._level() / self._slacks()  # the multipliers of the groups, and then of v ≥ 0

    def _sum(self, y: Real, v: Real) -> Complex:
        coupled = (self.rows.conj().T * np.concatenate([y, -y])) @ self.rows
        return coupled + (v @ _flat(self.forms)).view(complex).reshape(coupled.shape)

    def _slacks(self) -> Real:
        return np.concatenate([1 - self.share + self.members @ self.v, self.v])

    def _level(self) -> float:
        return np.vdot(self.Z, self.X).real / len(self.X)

    def gap(self) -> float:
        """The duality gap in κ."""
        return float(len(self.X) * self._level() + self.multipliers @ self._slacks())

    def largest_traces(self) -> Real:
        """For each group, the largest tr F·X over its inequalities."""
        return np.where(self.members[:, 1:], _flat(self.forms[1:]) @ _flat(self.X), 0.0).max(axis=1)

    def _shifted(self, v: Real) -> Complex | None:
        """Z at that v, if half the change again would still leave it positive definite."""
        change = ((v - self.v) @ _flat(self.forms)).view(complex).reshape(self.Z.shape)
        return None if lapack.zpotrf(self.Z + 1.5 * change, lower=True)[1] else self.Z + change

    def add(self, inequalities: Complex, groups: Integer) -> None:
        """Each starts near the central path, with part of what its group has to spare."""
        mu, before = self._slacks()[groups] / (2 * np.bincount(groups)[groups]), self.v
        self.forms, self.v = np.concatenate([self.forms, inequalities]), np.append(before, 0 * mu)
        self.members = np.hstack([self.members, -1.0 * (groups == np.arange(len(self.members))[:, None])])
        # One of the weighted forms may be indefinite.
        while (Z := self._shifted(np.append(before, mu))) is None and mu.max() > _LEAST_WEIGHT:
            mu /= 4
        if Z is None:
            raise np.linalg.LinAlgError
        self.multipliers, self.Z, self.v = (
            np.append(self.multipliers, self._level() / mu),
            Z,
            np.append(before, mu),
        )

    def drop_inactive(self, share: float) -> None:
        """Remove that share of the inequalities, those of least weight, if Z can do without them."""
        kept = np.append(True, self.v[1:] > np.quantile(self.v[1:], share))
        if (Z := self._shifted(self.v * kept)) is not None:
            self.multipliers = self.multipliers[np.append(np.ones(len(self.members), bool), kept)]
            self.forms, self.members, self.v, self.Z = (
                self.forms[kept],
                self.members[:, kept],
                self.v[kept],
                Z,
            )

    def step(self, centring: float) -> float:
        """One step toward that share of the gap. Returns its length, or raises LinAlgError."""
        X, slacks, rows, (k, G) = self.X, self._slacks(), self.rows, (len(self.y), len(self.members))
        x_root, z_root = _inverse_root(X), _inverse_root(self.Z)
        inverse, adjoint, n = z_root.conj().T @ z_root, rows.conj().T, len(X)
        target, ratios = centring * self.gap() / (n + len(slacks)), self.multipliers / slacks

        # The Schur complement, tr(A_i·X·A_j·Z⁻¹). Between equalities it is a Hadamard product.
        left, right = rows @ X @ adjoint, rows @ inverse @ adjoint
        images = X @ (self.forms.reshape(-1, n) @ inverse).reshape(self.forms.shape)
        coupled = left.real * right.real + left.imag * right.imag
        mixed = np.einsum("tij,ij->ti", (rows @ images).view(np.float64), rows.view(np.float64))
        schur = np.empty((k + len(self.v),) * 2)  # its lower triangle
        schur[:k, :k] = coupled[:k, :k] - coupled[k:, :k] - coupled[:k, k:] + coupled[k:, k:]
        schur[k:, :k] = mixed[:, :k] - mixed[:, k:]
        schur[k:, k:] = _flat(self.forms) @ _flat(images).T + (self.members.T * ratios[:G]) @ self.members
        schur[k:, k:] += np.diag(ratios[G:])
        own = _flat(self.forms) @ _flat(inverse) + (1 / slacks[:G]) @ self.members + 1 / slacks[G:]
        wanted = target * np.concatenate([right.diagonal().real[:k] - right.diagonal().real[k:], own])
        wanted[k] -= 1.0
        _, change, failed = lapack.dposv(schur, wanted, lower=True)
        if failed or not np.isfinite(change).all():
            raise np.linalg.LinAlgError

        dy, dv = change[:k], change[k:]
        dZ, ds = self._sum(dy, dv), np.concatenate([self.members @ dv, dv])
        dX = X @ dZ @ inverse
        dX, dp = (
            target * inverse - X - (dX + dX.conj().T) / 2,
            target / slacks - self.multipliers - ratios * ds,
        )
        primal, dual = _step_length(x_root, dX, dp / self.multipliers), _step_length(z_root, dZ, ds / slacks)
        self.X, self.multipliers = X + primal * dX, self.multipliers + primal * dp
        self.y, self.v, self.Z = self.y + dual * dy, self.v + dual * dv, self.Z + dual * dZ
        return min(primal, dual)

    def proven(self) -> tuple[float, float]:
        """κ and the largest group's Σμ, once a Z made afresh is surely semidefinite.

        Raising the y of the unit vectors by m, and κ by m·(entries + 1), adds at least m·I to Z.
        """
        if not self.v.min() >= 0:
            return np.inf, np.inf
        size = (
            4 * np.abs(self.y).sum()
            + self.v @ np.linalg.norm(_flat(self.forms), axis=1)
            + self.bob.trace().real
        )
        least = np.linalg.eigvalsh(self._sum(self.y, self.v) - self.bob)[0]
        lacking = max(_EIGENVALUE_MARGIN * size - least, 0.0)
        return self.v[0] + lacking * (self.entries + 1), -(self.members[:, 1:] @ self.v[1:]).min()
