"""Declared variables, with their structures."""

import math
from collections.abc import Callable, Collection

import cvxpy as cp
import numpy as np

from ...blocks.linear import numbered
from . import logarithms
from .terms import Dims, Refusal, Term, joined

# For the row and the column of an entry: a label that equal entries share, and whether it is free at all.
_PATTERNS: dict[str, Callable[[np.ndarray, np.ndarray], tuple[np.ndarray | None, np.ndarray | bool]]] = {
    "diagonal": lambda i, j: (None, i == j),
    "tridiagonal": lambda i, j: (None, abs(i - j) <= 1),
    "lower_triangular": lambda i, j: (None, i >= j),
    "upper_triangular": lambda i, j: (None, i <= j),
    "toeplitz": lambda i, j: (i - j, True),
    "hankel": lambda i, j: (i + j, True),
}
_WORDS = {"complex", "hermitian", "symmetric", "semidefinite", "nonnegative", *_PATTERNS}


def _patterned(shape: Dims, words: Collection[str], is_complex: bool) -> Term:
    i, j = np.indices(shape)
    labels, free = numbered(shape), np.ones(shape, bool)
    for shared, allowed in (_PATTERNS[word](i, j) for word in words if word in _PATTERNS):
        labels = labels if shared is None else shared
        free &= allowed
    distinct, places = np.unique(labels[free], return_inverse=True)
    sources = np.zeros(shape, int)
    sources[free] = 1 + places
    entries = Term((len(distinct), 1), cp.Variable((len(distinct), 1), complex=is_complex))
    return joined([Term((1, 1), 0.0), entries]).at(sources)


def _page(shape: Dims, words: set[str], constraints: list[cp.Constraint]) -> Term:
    is_hermitian = "hermitian" in words or "semidefinite" in words
    is_complex = "complex" in words or "hermitian" in words
    if (is_hermitian or "symmetric" in words) and shape[0] != shape[1]:
        raise Refusal("a symmetric or Hermitian variable must be square")
    if math.prod(shape) == 1:
        X = cp.Variable(complex=is_complex and not is_hermitian)
    elif words & _PATTERNS.keys() or ("symmetric" in words and is_complex and not is_hermitian):
        X = _patterned(shape, words, is_complex and not (is_hermitian and "diagonal" in words)).expression
        if (is_hermitian or "symmetric" in words) and "diagonal" not in words:
            X = (X + (X.H if is_hermitian and is_complex else X.T)) / 2
    elif is_hermitian or "symmetric" in words:
        X = cp.Variable(shape, hermitian=is_complex, symmetric=not is_complex)
    else:
        X = cp.Variable(shape, complex=is_complex)
    if "nonnegative" in words:
        if X.is_complex():
            raise Refusal("a complex variable cannot be nonnegative")
        constraints.append(X >= 0)
    if "semidefinite" in words:
        constraints.append(X >= 0 if X.size == 1 else cp.diag(X) >= 0 if "diagonal" in words else cp.PSD(X))
    return Term(shape, X)


def declare(
    dims: Dims, structure: str, gp: bool, hermitian_pages: Collection[int], constraints: list[cp.Constraint]
) -> list[Term]:
    """Its pages, each with its own variable if they are square or have a structure; or else the whole."""
    words = set(structure.split())
    if unknown := sorted(words - _WORDS):
        raise Refusal(f"rsbf_cvx does not support the structure {unknown[0]}")
    if gp and not words <= {"nonnegative", "symmetric", "toeplitz", "hankel"}:
        raise Refusal("a geometric programme's variables are real and positive")
    if not all(dims):
        return [Term(dims, None)]
    is_paged = dims[0] == dims[1] > 1 or bool(words - {"complex", "nonnegative"})
    shape = dims[:2] if is_paged else (dims[0], math.prod(dims[1:]))
    pages = []
    for page in range(math.prod(dims) // math.prod(shape)):
        found = {"hermitian" if "complex" in words else "symmetric"} if page in hermitian_pages else set()
        term = _page(shape, words - {"nonnegative"} if gp else words | found, constraints)
        pages.append(Term(shape, cp.exp(term.expression), logarithms.rule_for("exp", [term])) if gp else term)
    return pages
