"""Each of CVX's functions as the atoms of CVXPY that it equals. A result is in column order."""

import functools
from collections.abc import Callable
from typing import Any, TypeAlias

import cvxpy as cp
import numpy as np

from ...blocks import atoms
from ...blocks.identities import real_part
from ...blocks.nodes import numbered
from ...blocks.selection import selected
from . import arithmetic, logarithms, matrices, products
from .arithmetic import along, as_columns, by_column, column_sums
from .matrices import Implied
from .terms import Refusal, Term, added, alike, flat, matrix

_Expression: TypeAlias = cp.Expression
_Atom = Callable[..., _Expression]


def _raised(x: _Expression, p: float) -> _Expression:
    if p in (0, 1):
        return x if p else cp.Constant(np.ones(x.shape))
    return cp.power(x, p, approx=False)


def _power(x: _Expression, p: float) -> _Expression:
    """x.^p, where that is convex or concave wherever it is real."""
    if p == round(p) and p not in (0, 1) and not x.is_nonneg():
        if p < 0 or p % 2:
            raise Refusal(f"the power {p:g} is neither convex nor concave; see pow_p, pow_pos and inv_pos")
        return _raised(x if p == 2 else cp.abs(x), p)
    return _raised(x, p)


def _at_least_linear(part: _Atom, x: _Expression, p: float) -> _Expression:
    if p < 1:
        raise Refusal("its power must be at least 1")
    return _raised(part(x), p)


def _with_powers(atom: _Atom, x: Term, p: Term, real: bool = True) -> _Expression:
    """Entry by entry, for one power or an array of them."""
    if not p.is_constant:
        if not (x.is_constant and x.has_logs and x.numbers.all()):
            raise Refusal("an expression can be the power only of positive numbers")
        return cp.exp(arithmetic.times(Term(x.dims, np.log(x.numbers)), Term(p.dims, p.real)))
    if p.size == 1:
        return atom(x.real if real else x.expression, p.number())
    x, p = alike(x, p, scalars_too=True)
    entries = flat(x.real if real else x.expression)
    return cp.hstack([atom(entries[k], float(power)) for k, power in enumerate(p.numbers.ravel("F"))])


def _mpower(x: Term, p: Term) -> _Expression:
    if x.size > 1 or p.size > 1:
        raise Refusal("it needs scalars; for each entry's power, use .^")
    return _with_powers(_power, x, p)


def _pow_p(implied: Implied, x: Term, p: Term) -> _Expression:
    """Its domain is x ≥ 0 even for an even power."""

    def atom(base: _Expression, power: float) -> _Expression:
        if power > 1 and not base.is_nonneg():
            implied.constraints.append(base >= 0)
        return _raised(base, power)

    return _with_powers(atom, x, p)


def _vector_norm(x: _Expression, p: float) -> _Expression:
    if p < 1:
        raise Refusal("its p must be at least 1")
    return cp.norm(x, p) if p in (1, 2, np.inf) else cp.pnorm(cp.abs(x), p, approx=False)


def _norm(x: Term, p: Term | str | None = None) -> Any:
    if not x.size:
        return 0.0
    kind: Any = 2.0 if p is None else p.lower() if isinstance(p, str) else p.number()
    kind = np.inf if kind == "inf" else kind
    if x.size in x.dims or kind == "fro":
        return _vector_norm(flat(x.expression), 2.0 if kind == "fro" else kind)
    if kind == 2:
        return cp.sigma_max(x.expression)
    if kind not in (1, np.inf):
        raise Refusal("the norm of a matrix takes 1, 2, Inf or 'fro'")
    return cp.max(cp.sum(cp.abs(x.expression), axis=0 if kind == 1 else 1))


def _norms(x: Term, p: Term | None = None, dim: Term | None = None) -> _Expression:
    power = p.number() if p and p.size else 2.0
    X = as_columns(x, dim, real=False)
    if power in (1, np.inf):
        return (cp.sum if power == 1 else cp.max)(cp.abs(X), axis=0)
    return cp.pnorm(X, 2, axis=0) if power == 2 else by_column(functools.partial(_vector_norm, p=power), X)


def _sum_squares(part: _Atom | None, x: Term, dim: Term | None = None, real: bool = True) -> _Expression:
    X = as_columns(x, dim, real)
    if X.shape[1] == 1:
        return cp.sum_squares(X if part in (None, cp.abs) else part(X))  # type: ignore[misc]
    return cp.sum(cp.square(part(X) if part else X), axis=0)


def _quad_over_lin(part: _Atom | None, x: Term, y: Term, dim: Term | None = None) -> _Expression:
    X = as_columns(x, dim, real=bool(part))
    X = part(X) if part else X
    if X.shape[1] == 1 and y.size > 1:
        X = selected([X], np.repeat(numbered(X.shape), y.size, axis=1))
    if y.size not in (1, X.shape[1]):
        raise Refusal("its divisor must be a scalar, or have the size of the sums")
    return atoms.quad_over_lin(X, selected([y.real], np.arange(X.shape[1]) % y.size))


def _quad_form(x: Term, Q: Term, linear: Term | None = None, constant: Term | None = None) -> _Expression:
    vector = flat(x.expression)
    if x.is_constant:
        form = real_part(
            vector.conj() @ matrix(Q.expression, Q.dims) @ vector
            if Q.size > 1
            else Q.expression * cp.sum_squares(vector)
        )
    elif not Q.is_constant:
        raise Refusal("x or Q must be constant")
    else:
        full = Q.numbers * np.eye(x.size) if Q.size == 1 else Q.numbers
        hermitian = (full + full.conj().T) / 2
        form = products.squares_of(hermitian if vector.is_complex() else hermitian.real, vector)
    if linear is not None:
        form += real_part(arithmetic.dot(linear.spread_to(x.dims) if linear.size == 1 else linear, x))
    return form + constant.real if constant else form


def _extreme(
    reduction: _Atom, entrywise: _Atom, x: Term, other: Term | None = None, dim: Term | None = None
) -> _Expression:
    if other and other.size:
        return entrywise(*(term.real for term in alike(x, other)))
    return along(reduction, x, dim)


def _geo_mean(x: Term, dim: Term | None = None, weights: Term | None = None) -> _Expression:
    X = as_columns(x, dim)
    p = weights.numbers.ravel() if weights and weights.size else None
    return by_column(lambda column: cp.geo_mean(column, p, approx=False), X) if X.shape[0] > 1 else X


def _log(x: Term) -> _Expression:
    return logarithms.stacked(x.logs) if x.find_logs else cp.log(x.real)


def _ranked(sign: float, x: Term, count: Term, dim: Term | None = None) -> Any:
    """The sum of the largest, or with the sign −1 of the smallest."""
    X, k = as_columns(x, dim), count.number()
    if k <= 0:
        return np.zeros(X.shape[1])
    return sign * by_column(lambda column: cp.sum_largest(sign * column, min(k, column.size)), X)


def _huber(x: Term, width: Term | None = None, scale: Term | None = None) -> _Expression:
    """With a scale t it is t·huber(x/t), the least v²/t + 2·width·|x − v|."""
    x, *others = alike(x, *(one for one in (width, scale) if one), scalars_too=True)
    if width and not (width.is_constant and (width.numbers > 0).all()):
        raise Refusal("its width must be positive numbers")
    widths = others[0].numbers.ravel("F") if width else 1.0
    moduli = flat(cp.abs(x.expression))
    scales = flat(others[1].real) if scale else cp.Constant(np.ones(x.size))
    return atoms.scaled_huber(moduli, scales, cp.Constant(widths * np.ones(x.size)))


def _prod_inv(x: Term, dim: Term | None = None, p: Term | None = None) -> _Expression:
    return _raised(_geo_mean(x, dim), -x.columns(dim).dims[0] * (p.number() if p else 1.0))


def _sum_log(x: Term, dim: Term | None = None) -> _Expression:
    return column_sums(Term(x.dims, _log(x)), dim)


def _of_real(atom: _Atom) -> _Atom:
    return lambda *terms: atom(*(term.real for term in alike(*terms)))


def _prod(x: Term, dim: Term | None = None) -> _Expression:
    raise Refusal("a product is convex only in a geometric programme; see geo_mean")


_PLAIN: dict[str, Callable[..., Any]] = {
    "plus": added,
    "minus": lambda a, b: added(
        a, Term(b.dims, -b.numbers if b.is_constant else -b.expression) if b.size else b
    ),
    "uminus": lambda x: -x.expression,
    "times": arithmetic.times,
    "mtimes": arithmetic.mtimes,
    "rdivide": arithmetic.divide,
    "ldivide": lambda a, b: arithmetic.divide(b, a),
    "mrdivide": arithmetic.mrdivide,
    "mldivide": arithmetic.mldivide,
    "ctranspose": lambda x: arithmetic.conj(x).transposed().expression,
    "conj": lambda x: arithmetic.conj(x).expression,
    "real": lambda x: real_part(x.expression),
    "imag": lambda x: cp.imag(x.expression) if x.expression.is_complex() else np.zeros(x.dims),
    "trace": lambda x: cp.Trace(x.expression) if x.size > 1 else x.expression,
    "sum": column_sums,
    "mean": lambda x, dim=None: (
        column_sums(x, dim) / (x.size if isinstance(dim, str) else x.columns(dim).dims[0])
    ),
    "cumsum": arithmetic.cumsum,
    "dot": arithmetic.dot,
    "kron": arithmetic.kron,
    "conv": arithmetic.conv,
    "prod": _prod,
    "abs": lambda x: cp.abs(x.expression),
    "norm": _norm,
    "norms": _norms,
    **dict.fromkeys(("square", "square_abs"), lambda x: products.squared(x.expression)),
    "square_pos": lambda x: cp.square(cp.pos(x.real)),
    "sum_square": functools.partial(_sum_squares, None),
    "sum_square_abs": functools.partial(_sum_squares, cp.abs, real=False),
    "sum_square_pos": functools.partial(_sum_squares, cp.pos),
    "power": functools.partial(_with_powers, _power),
    "mpower": _mpower,
    "pow_abs": functools.partial(_with_powers, functools.partial(_at_least_linear, cp.abs), real=False),
    "pow_pos": functools.partial(_with_powers, functools.partial(_at_least_linear, cp.pos)),
    "quad_form": _quad_form,
    "quad_over_lin": functools.partial(_quad_over_lin, None),
    "quad_pos_over_lin": functools.partial(_quad_over_lin, cp.pos),
    "max": functools.partial(_extreme, cp.max, cp.maximum),
    "min": functools.partial(_extreme, cp.min, cp.minimum),
    **{
        name: _of_real(getattr(cp, name))
        for name in ("inv_pos", "pos", "exp", "sqrt", "entr", "rel_entr", "kl_div")
    },
    "rel_entr_quad": lambda x, y, *_: _of_real(cp.rel_entr)(x, y),
    "huber": _huber,
    "log": _log,
    "log2": lambda x: _log(x) / np.log(2),
    "log10": lambda x: _log(x) / np.log(10),
    "sum_log": _sum_log,
    "log_prod": _sum_log,
    "prod_inv": _prod_inv,
    "sym": arithmetic.sym,
    "norm_largest": lambda x, count: _ranked(1.0, Term(x.dims, cp.abs(x.expression)), count),
    "log_sum_exp": functools.partial(along, cp.log_sum_exp),
    "geo_mean": _geo_mean,
    "sum_largest": functools.partial(_ranked, 1.0),
    "sum_smallest": functools.partial(_ranked, -1.0),
    "norm_nuc": lambda x: cp.normNuc(matrix(x.expression, x.dims)),
    "sigma_max": _norm,
}
# These may add constraints of their own.
_IMPLYING: dict[str, Callable[..., Any]] = {
    "pow_p": _pow_p,
    "lambda_max": matrices.spectral(cp.lambda_max),
    "lambda_min": matrices.spectral(lambda X: -cp.lambda_max(-X)),
    "log_det": matrices.spectral(cp.log_det),
    "trace_inv": matrices.spectral(atoms.tr_inv),
    "trace_sqrtm": matrices.spectral(atoms.trace_sqrtm),
    "det_rootn": matrices.spectral(atoms.det_rootn),
    "det_root2n": matrices.spectral(lambda X: cp.sqrt(atoms.det_rootn(X))),
    "det_inv": matrices.det_inv,
    "lambda_sum_largest": functools.partial(matrices.sum_of_largest, 1.0),
    "lambda_sum_smallest": functools.partial(matrices.sum_of_largest, -1.0),
    "matrix_frac": matrices.matrix_frac,
}
FUNCTIONS = (*_PLAIN, *_IMPLYING)


def apply(name: str, arguments: list[Any], dims: tuple[int, ...], implied: Implied, gp: bool) -> Term:
    """Under gp, or where CVXPY's rules refuse it, a function of positive terms goes by their logarithms."""
    if not all(dims):
        return Term(dims, None)
    find_logs = logarithms.rule_for(name, arguments)
    result = None
    try:
        if not (gp and find_logs and name != "exp"):
            result = _IMPLYING[name](implied, *arguments) if name in _IMPLYING else _PLAIN[name](*arguments)
    except Refusal:
        if not find_logs:
            raise
    if find_logs and isinstance(result, functools.partial):
        result = result()
    if find_logs and (result is None or not result.is_dcp()):
        logs = find_logs()
        return Term(dims, functools.partial(logarithms.exponentials, logs), lambda: logs)
    return Term(dims, result, find_logs)
