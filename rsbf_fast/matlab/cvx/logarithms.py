"""The logarithms of positive expressions: those made of exp, or of a geometric programme's variables.

A product then is a sum, and a sum is a log_sum_exp. CVXPY's rules judge what comes of it. Each entry's
logarithm is a `Logarithm`, or None for that of 0.
"""

import collections
import functools
from collections.abc import Callable, Iterable
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse

from ...blocks.nodes import value_of
from .terms import Logarithm, Refusal, Term, alike, flat


def _of_atom(atom: Callable[[cp.Expression], cp.Expression], logs: list[Logarithm]) -> Logarithm | None:
    if len(logs) <= 1:
        return next(iter(logs), None)
    joint = atom(stacked(_array(logs)))
    return Logarithm(float(value_of(joint)), {}) if joint.is_constant() else Logarithm(0.0, {(joint, 0): 1.0})


def _of_sum(logs: Iterable[Any]) -> Logarithm | None:
    return _of_atom(cp.log_sum_exp, [log for log in logs if log is not None])


def _of_product(logs: Iterable[Any]) -> Logarithm | None:
    constant, weights = 0.0, collections.Counter[Any]()
    for log in logs:
        if log is None:
            return None
        constant += log.constant
        weights.update(log.weights)
    return Logarithm(constant, dict(weights))


def _of_power(log: Logarithm | None, power: float) -> Logarithm | None:
    if log is None and power <= 0:
        raise Refusal("it divides by 0")
    return log and Logarithm(
        power * log.constant, {key: power * weight for key, weight in log.weights.items()}
    )


def _of_largest(logs: Iterable[Any]) -> Logarithm | None:
    return _of_atom(cp.max, [log for log in logs if log is not None])


def _of_least(logs: Iterable[Any]) -> Logarithm | None:
    listed = list(logs)
    return None if any(log is None for log in listed) else _of_atom(cp.min, listed)


def _array(logs: Iterable[Any]) -> np.ndarray:
    return np.fromiter(logs, object)


def _entrywise(combine: Callable[[Any], Any], *terms: Term) -> np.ndarray:
    spread = alike(*terms, scalars_too=True)
    return _array(map(combine, zip(*(term.logs.ravel("F") for term in spread), strict=True)))


def _along(combine: Callable[[Any], Any], x: Term, dim: Term | None = None) -> np.ndarray:
    return _array(map(combine, x.columns(dim).logs.T))


def _extreme(
    combine: Callable[[Any], Any], x: Term, other: Term | None = None, dim: Term | None = None
) -> np.ndarray:
    return _entrywise(combine, x, other) if other and other.size else _along(combine, x, dim)


def _matrix_product(a: Term, b: Term) -> np.ndarray:
    if a.size == 1 or b.size == 1:
        return _entrywise(_of_product, a, b)
    pairs = ((row, column) for column in b.logs.T for row in a.logs)
    return _array(_of_sum(map(_of_product, zip(*pair, strict=True))) for pair in pairs)


def _quotient(a: Term, b: Term) -> np.ndarray:
    return _entrywise(lambda pair: _of_product([pair[0], _of_power(pair[1], -1.0)]), a, b)


def _power(x: Term, p: Term) -> np.ndarray:
    x, p = alike(x, p, scalars_too=True)
    return _array(map(_of_power, x.logs.ravel("F"), p.numbers.ravel("F").tolist()))


def _norm(x: Term, p: Term | str | None = None) -> np.ndarray:
    power = p.number() if isinstance(p, Term) else np.inf if str(p).lower() == "inf" else 2.0
    if x.size not in x.dims and p != "fro":
        raise Refusal("of a matrix, only the norm 'fro' is a posynomial")
    if power == np.inf:
        return _array([_of_largest(x.logs.flat)])
    return _array([_of_power(_of_sum(_of_power(log, power) for log in x.logs.flat), 1 / power)])


_RULES: dict[str, Callable[..., np.ndarray]] = {
    "plus": functools.partial(_entrywise, _of_sum),
    "times": functools.partial(_entrywise, _of_product),
    "mtimes": _matrix_product,
    "sum": functools.partial(_along, _of_sum),
    "prod": functools.partial(_along, _of_product),
    "max": functools.partial(_extreme, _of_largest),
    "min": functools.partial(_extreme, _of_least),
    "geo_mean": functools.partial(_along, lambda logs: _of_power(_of_product(logs), 1 / len(logs))),
    "mean": functools.partial(
        _along, lambda logs: _of_product([_of_sum(logs), Logarithm(-np.log(len(logs)), {})])
    ),
    "trace": lambda x: _array([_of_sum(x.logs.diagonal())]),
    "sqrt": lambda x: _power(x, Term((1, 1), 0.5)),
    "square": lambda x: _power(x, Term((1, 1), 2.0)),
    "inv_pos": lambda x: _power(x, Term((1, 1), -1.0)),
    "ctranspose": lambda x: x.logs.T,
    "norm": _norm,
    "rdivide": _quotient,
    "mrdivide": _quotient,
    **dict.fromkeys(("power", "mpower", "pow_p", "pow_pos", "pow_abs"), _power),
    **dict.fromkeys(("real", "abs", "conj", "pos"), lambda x: x.logs),
}


def scalars_of(x: Term) -> np.ndarray:
    entries = flat(x.real)
    return _array(Logarithm(0.0, {(entries, k): 1.0}) for k in range(x.size))


def rule_for(name: str, arguments: list[Any]) -> Callable[[], np.ndarray] | None:
    """What finds the logarithms of a function's result, if its arguments have them."""
    if name == "exp":
        return functools.partial(scalars_of, arguments[0])
    terms = [one for one in arguments if isinstance(one, Term)]
    if name not in _RULES or not any(term.find_logs for term in terms):
        return None
    if _RULES[name] is _power:
        fits = (
            terms[1].is_constant
            and not terms[1].numbers.imag.any()
            and (name != "mpower" or terms[0].size == 1)
        )
    else:
        fits = all(term.has_logs for term in terms) and (name != "mrdivide" or terms[1].size == 1)
    is_weighted = name == "geo_mean" and len(terms) > 2
    return functools.partial(_RULES[name], *arguments) if fits and not is_weighted else None


def stacked(logs: np.ndarray) -> cp.Expression:
    """As one vector."""
    entries = logs.ravel("F")
    if any(log is None for log in entries):
        raise Refusal("an entry is 0, which has no logarithm")
    by_source = collections.defaultdict(list)
    for row, log in enumerate(entries):
        for (source, place), weight in log.weights.items():
            by_source[source].append((weight, row, place))
    total = cp.Constant(np.array([log.constant for log in entries]))
    for source, triples in by_source.items():
        weights, *places = zip(*triples, strict=True)
        total += scipy.sparse.csr_array((weights, places), (len(entries), source.size)) @ flat(source)
    return total


def exponentials(logs: np.ndarray) -> cp.Expression:
    is_present = np.array([log is not None for log in logs.ravel("F")])
    powers = cp.exp(stacked(_array(log or Logarithm(0.0, {}) for log in logs.ravel("F"))))
    return powers if is_present.all() else cp.multiply(is_present, powers)
