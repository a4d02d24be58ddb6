"""For each kind of atom: an affine expression in new variables, and the cones that make it the atom's bound.

The matrices' rules are from Ben-Tal and Nemirovski, Lectures on Modern Convex Optimization, section 4.2.
"""

import functools
import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from cvxpy.reductions.dcp2cone.canonicalizers import CANON_METHODS

from ..conic.program import EXPONENTIAL, ROTATED, SECOND_ORDER
from ..primitives.arrays import Integer
from .evaluation import needs_nonnegative_base
from .identities import as_norms, as_sums_of_squares, real_part
from .nodes import groups_along, kind_of

_SIMPLE_DENOMINATOR = 4096  # weights that are such fractions are taken exactly
_FINEST_WEIGHT = 2**-30  # others are rounded to this, which moves a power of 1e20 by 2e-8
_LEFT_TO_CVXPYS_RULES = {
    "HuberAtom",
    "huber",  # its name in CVXPY 1.9
    "kl_div",
    "logistic",
    "log_sum_exp",
    "sum_largest",
    "cummax",
    "dotsort",
    "xexp",
}


class Cones(NamedTuple):
    """As many as the largest head has entries. Each has one entry of each head, and then some of the tail."""

    kind: int
    heads: Sequence[Any]
    tail: cp.Expression | None = None
    groups: Integer | None = None  # a column of the tail's places for each cone; by default one each


Bound = tuple[cp.Expression, list[Any]]  # with constraints of CVXPY's, and Cones


@functools.lru_cache(maxsize=64)
def _whole_weights(*weights: Any) -> list[int]:
    fractions = [Fraction(weight).limit_denominator(_SIMPLE_DENOMINATOR) for weight in weights]
    common = math.lcm(*(one.denominator for one in fractions))
    if common <= _SIMPLE_DENOMINATOR**2 and np.allclose(
        np.array(fractions, float), np.array(weights, float), 1e-14, 0
    ):
        return [int(one * common) for one in fractions]
    edges = np.round(np.cumsum([0, *weights], dtype=float) / float(sum(weights)) / _FINEST_WEIGHT)
    return np.diff(edges).astype(int).tolist()


def _below_geometric_mean(
    t: Any, factors: Sequence[Any], weights: Sequence[Any], shape: tuple[int, ...]
) -> list[Cones]:
    """A tower of rotated cones. t itself fills the whole weights up to a power of 2, and then they halve."""
    counts = _whole_weights(*weights)
    total = max(2 ** (sum(counts) - 1).bit_length(), 2)
    level, cones = [*zip(factors, counts, strict=True), (t, total - sum(counts))], []
    while total > 1:
        total //= 2
        odd = [factor for factor, count in level if count % 2]
        level = [(factor, count // 2) for factor, count in level if count > 1]
        if total == 1 and level:  # one factor has all the weight
            odd = [level[0][0]] * 2
        for pair in zip(odd[::2], odd[1::2], strict=True):
            mean = cp.Variable(shape) if total > 1 else t
            cones.append(Cones(ROTATED, pair, mean))
            level.append((mean, 1))
    return cones


def _norms(atom: Any, t: cp.Variable) -> Bound:
    if found := as_norms(atom):
        if len(found[1]) == 1 and not found[0].is_complex():
            return t, [t >= found[0], t >= -found[0]] if t.shape == found[0].shape else [
                Cones(SECOND_ORDER, [t], *found)
            ]
        return t, [Cones(SECOND_ORDER, [t], *found)]
    p, x = Fraction(atom.p), atom.args[0]
    x, shares = cp.abs(x) if p > 1 else x, cp.Variable(x.shape)
    if p > 1:
        cones = _below_geometric_mean(x, [shares, t], [1 / p, 1 - 1 / p], x.shape)
    elif p > 0:
        cones = _below_geometric_mean(shares, [x, t], [p, 1 - p], x.shape)
    else:
        cones = _below_geometric_mean(t + 0 * shares, [x, shares], [-p / (1 - p), 1 / (1 - p)], x.shape)
    return t, [*cones, cp.sum(shares) == t]


def _power(atom: Any, t: cp.Variable) -> Bound:
    x, p = atom.args[0], float(atom.p.value)
    if p == 2:
        return t, [Cones(ROTATED, [t, 1.0], *as_sums_of_squares(atom))]
    if p > 1:
        domain = [x >= 0] if needs_nonnegative_base(atom) and x.is_affine() else []
        return t, [*_below_geometric_mean(x, [t, 1.0], [1 / p, 1 - 1 / p], t.shape), *domain]
    if p > 0:
        return t, _below_geometric_mean(t, [x, 1.0], [p, 1 - p], t.shape)
    return t, _below_geometric_mean(1.0, [x, t], [p / (p - 1), 1 / (1 - p)], t.shape)


def _geo_mean(atom: Any, t: cp.Variable) -> Bound:
    x = atom._aligned_arg()
    factors = [x[k] for k in range(len(atom.w))]
    return t, _below_geometric_mean(t, factors, atom.w, t.shape) if len(factors) > 1 else [
        cp.vec(t, "F") <= factors[0]
    ]


def _extreme(atom: Any, t: cp.Variable) -> Bound:
    if kind_of(atom) in ("max", "min"):
        owners = np.empty(atom.args[0].size, int)
        owners[groups_along(atom)] = np.arange(atom.size)
        differences = [
            t - atom.args[0] if t.size == 1 else cp.vec(t, "F")[owners] - cp.vec(atom.args[0], "F")
        ]
    else:
        differences = [t - argument for argument in atom.args]
    return t, [cp.NonNeg(one if atom.is_atom_convex() else -one) for one in differences]


def _hermitian(n: int, *alike: cp.Expression) -> cp.Variable:
    is_complex = n > 1 and any(one.is_complex() for one in alike)
    return cp.Variable((n, n), hermitian=is_complex, symmetric=not is_complex)


def _bordered(top: Any, side: Any, corner: Any) -> cp.Constraint:
    return cp.PSD(cp.bmat([[top, side], [cp.conj(side).T, corner]]))


def _as_matrix(x: cp.Expression) -> cp.Expression:
    return x if x.ndim == 2 else cp.reshape(x, (x.size, 1), "F")


def _trace(X: cp.Expression) -> cp.Expression:
    return real_part(cp.trace(X))


def _lambda_sum_largest(atom: Any, t: cp.Variable) -> Bound:
    X = atom.args[0]
    Z = _hermitian(X.shape[0], X)
    return atom.k * t + _trace(Z), [cp.PSD(Z), cp.PSD(t * np.eye(X.shape[0]) + Z - X)]


def _sigma_max(atom: Any, t: cp.Variable) -> Bound:
    X = _as_matrix(atom.args[0])
    return t, [_bordered(t * np.eye(X.shape[0]), X, t * np.eye(X.shape[1]))]


def _nuclear_norm(atom: Any, _: cp.Variable) -> Bound:
    X = _as_matrix(atom.args[0])
    U, W = (_hermitian(n, X) for n in X.shape)
    return (_trace(U) + _trace(W)) / 2, [_bordered(U, X, W)]


def _matrix_fraction(X: cp.Expression, P: cp.Expression) -> Bound:
    """tr(Xᴴ·P⁻¹·X), by one Schur complement."""
    T = _hermitian(X.shape[1], X, P)
    return _trace(T), [_bordered(P, X, T)]


def _trace_sqrtm(atom: Any, _: cp.Variable) -> Bound:
    X = atom.args[0]
    root = _hermitian(X.shape[0], X)
    return _trace(root), [_bordered(X, root, np.eye(X.shape[0]))]


def _determinant(atom: Any, _: cp.Variable) -> Bound:
    """It is the largest product of a triangular Z's diagonal with [X Z; Zᴴ Diag Z] ⪰ 0."""
    X = atom.args[0]
    d = cp.Variable(X.shape[0])
    D = cp.multiply(np.eye(d.size), d[:, None])
    Z = D + cp.multiply(np.tri(d.size, k=-1), cp.Variable(X.shape, complex=X.is_complex()))
    return cp.sum(cp.log(d)) if kind_of(atom) == "log_det" else cp.geo_mean(d, approx=False), [
        _bordered(X, Z, D)
    ]


def _quad_over_lin(atom: Any, t: cp.Variable) -> Bound:
    return t, [Cones(ROTATED, [t, real_part(atom.args[1])], *as_sums_of_squares(atom))]


def _huber(atom: Any, t: cp.Variable) -> Bound:
    x, scale, width = atom.args
    inner, outer = cp.Variable(x.shape), cp.Variable(x.shape)
    return t + 2 * cp.multiply(width, outer), [
        Cones(ROTATED, [t, scale], inner),
        x <= inner + outer,
        outer >= 0,
    ]


def _relative_entropy(x: Any, y: Any, t: cp.Variable) -> Bound:
    """t is at most x·ln(y/x)."""
    heads = [
        one if getattr(one, "size", 1) == 1 or one.shape == t.shape else one + np.zeros(t.shape)
        for one in (x, y)
    ]
    return t, [Cones(EXPONENTIAL, [t, *heads])]


def _negated(bound: Bound) -> Bound:
    return -bound[0], bound[1]


_RULES: dict[str, Callable[[Any, cp.Variable], Bound]] = {
    **dict.fromkeys(("abs", "norm1", "Pnorm"), _norms),
    **dict.fromkeys(("max", "min", "maximum", "minimum"), _extreme),
    **dict.fromkeys(("log_det", "det_rootn"), _determinant),
    "Power": _power,
    "GeoMean": _geo_mean,
    "quad_over_lin": _quad_over_lin,
    "scaled_huber": _huber,
    "exp": lambda atom, t: (t, [Cones(EXPONENTIAL, [atom.args[0], 1.0, t])]),
    "log": lambda atom, t: _relative_entropy(1.0, atom.args[0], t),
    "entr": lambda atom, t: _relative_entropy(atom.args[0], 1.0, t),
    "rel_entr": lambda atom, t: _negated(_relative_entropy(atom.args[0], atom.args[1], t)),
    "lambda_max": lambda atom, t: (t, [cp.PSD(t * np.eye(atom.args[0].shape[0]) - atom.args[0])]),
    "lambda_sum_largest": _lambda_sum_largest,
    "sigma_max": _sigma_max,
    "normNuc": _nuclear_norm,
    "tr_inv": lambda atom, _: _matrix_fraction(cp.Constant(np.eye(atom.args[0].shape[0])), atom.args[0]),
    "MatrixFrac": lambda atom, _: _matrix_fraction(_as_matrix(atom.args[0]), atom.args[1]),
    "trace_sqrtm": _trace_sqrtm,
}


def bound_on(atom: cp.Expression) -> Bound | None:
    """From above if it is convex, and else from below. None if neither we nor CVXPY have a plain rule."""
    if kind_of(atom) in _RULES:
        return _RULES[kind_of(atom)](atom, cp.Variable(atom.shape))
    if kind_of(atom) in _LEFT_TO_CVXPYS_RULES:
        arguments = [one if one.is_affine() else cp.Variable(one.shape) for one in atom.args]
        bound, constraints = CANON_METHODS[type(atom)](atom, arguments)
        return bound, constraints + [
            new == old for new, old in zip(arguments, atom.args, strict=True) if new is not old
        ]
    return None
