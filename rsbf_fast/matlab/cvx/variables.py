"""Declared variables, with their structures."""

import math
import re
from collections.abc import Collection

import cvxpy as cp
import numpy as np

from ...blocks.solve import refuse_if_too_large
from . import logarithms
from .terms import Dims, Refusal, Term, joined

_BANDS = {  # how many diagonals are free below the main one, and above it
    "diagonal": (0, 0),
    "scaled_identity": (0, 0),
    "tridiagonal": (1, 1),
    "lower_triangular": (math.inf, 0),
    "upper_triangular": (0, math.inf),
    "lower_bidiagonal": (1, 0),
    "upper_bidiagonal": (0, 1),
    "lower_hessenberg": (math.inf, 1),
    "upper_hessenberg": (1, math.inf),
}
_MIRRORS = {"symmetric": 1, "hermitian": 1, "semidefinite": 1, "skew_symmetric": -1, "skew_hermitian": -1}
_PATTERNS = {"toeplitz", "hankel", "upper_hankel", "banded", "skew_symmetric", "skew_hermitian", *_BANDS}
STRUCTURES = {"complex", "nonnegative", *_MIRRORS, *_PATTERNS}


def _words(structure: str) -> dict[str, tuple[float, ...]]:
    """Each with its band, if it has one. As in CVX, `upper triangular` is one word, in any case."""
    joined_up = re.sub(r"\b(upper|lower|skew)[ -]", r"\1_", structure.lower())
    words = {}
    for word, widths in re.findall(r"([^\s(]+)(?:\((.*?)\))?", joined_up):
        if word not in STRUCTURES:
            raise Refusal(
                f"rsbf_cvx does not support the structure {word}; for several names, write variables"
            )
        band = tuple(map(float, widths.split()))
        if len(band) not in ((1, 2) if word == "banded" else (0,)) or any(one < 0 or one % 1 for one in band):
            raise Refusal("only banded takes numbers: one or two, whole and not negative")
        words[word] = _BANDS.get(word, (band * 2)[:2])
    return words


def _patterned(
    shape: Dims, words: dict[str, tuple[float, ...]], is_complex: bool, is_conjugate: bool
) -> Term:
    """Entries with one label are equal. Those below the diagonal of a mirrored matrix follow those above."""
    i, j = np.indices(shape)
    sign = min((_MIRRORS[word] for word in words if word in _MIRRORS), default=0)
    row, column = (np.minimum(i, j), np.maximum(i, j)) if sign else (i, j)
    free = (i + j < min(shape)) | ("upper_hankel" not in words)
    for below, above in filter(None, words.values()):
        free &= (i - j <= below) & (j - i <= above)
    free &= free.T if sign else True
    labels = row + shape[0] * column
    if words.keys() & {"toeplitz", "scaled_identity"}:
        labels = row - column
    elif words.keys() & {"hankel", "upper_hankel"}:
        labels = row + column

    def part(sign: int) -> cp.Expression:
        """A real matrix, equal to that multiple of its transpose."""
        own = free & (i != j) if sign < 0 else free
        distinct, places = np.unique(labels[own], return_inverse=True)
        sources = np.zeros(shape, int)
        sources[own] = 1 + places
        entries = [Term((len(distinct), 1), cp.Variable((len(distinct), 1)))] if len(distinct) else []
        X = joined([Term((1, 1), 0.0), *entries]).at(sources).expression
        return cp.multiply(np.sign(j - i).reshape(X.shape), X) if sign < 0 else X

    return Term(shape, part(sign) + 1j * part(-sign if is_conjugate else sign) if is_complex else part(sign))


def _page(shape: Dims, words: dict[str, tuple[float, ...]], constraints: list[cp.Constraint]) -> Term:
    is_conjugate = bool(words.keys() & {"hermitian", "semidefinite", "skew_hermitian"})
    is_complex = bool(words.keys() & {"complex", "hermitian", "skew_hermitian"})
    signs = {_MIRRORS[word] for word in words if word in _MIRRORS}
    if signs and shape[0] != shape[1]:
        raise Refusal("a symmetric or Hermitian variable must be square")
    if len(signs) > 1 or (words.keys() & {"hankel", "upper_hankel"} and (signs or "toeplitz" in words)):
        raise Refusal(f"the structures {' '.join(words)} do not go together")
    if math.prod(shape) == 1 and -1 not in signs:
        X = cp.Variable(complex=is_complex and not is_conjugate)
    elif words.keys() & _PATTERNS or (signs and is_complex and not is_conjugate):
        X = _patterned(
            shape,
            words,
            is_complex and not (signs == {1} and is_conjugate and (0, 0) in words.values()),
            is_conjugate,
        ).expression
    elif signs:
        X = cp.Variable(shape, hermitian=is_complex, symmetric=not is_complex)
    else:
        X = cp.Variable(shape, complex=is_complex)
    if "nonnegative" in words:
        if X.is_complex():
            raise Refusal("a complex variable cannot be nonnegative")
        constraints.append(X >= 0)
    if "semidefinite" in words:
        constraints.append(
            X >= 0 if X.size == 1 else cp.diag(X) >= 0 if (0, 0) in words.values() else cp.PSD(X)
        )
    return Term(shape, X)


def declare(
    dims: Dims, structure: str, gp: bool, hermitian_pages: Collection[int], constraints: list[cp.Constraint]
) -> list[Term]:
    """Its pages, each with its own variable if they are square or have a structure; or else the whole."""
    words = _words(structure)
    refuse_if_too_large(math.prod(dims), dims[0] if "semidefinite" in words else 0)
    if gp and not words.keys() <= {"nonnegative", "symmetric", "toeplitz", "hankel"}:
        raise Refusal("a geometric programme's variables are real and positive")
    if not all(dims):
        return [Term(dims, None)]
    is_paged = dims[0] == dims[1] > 1 or bool(words.keys() - {"complex", "nonnegative"})
    shape = dims[:2] if is_paged else (dims[0], math.prod(dims[1:]))
    pages = []
    for page in range(math.prod(dims) // math.prod(shape)):
        found = {"hermitian" if "complex" in words else "symmetric": ()} if page in hermitian_pages else {}
        own = {word: band for word, band in (words | found).items() if not (gp and word == "nonnegative")}
        term = _page(shape, own, constraints)
        pages.append(Term(shape, cp.exp(term.expression), logarithms.rule_for("exp", [term])) if gp else term)
    return pages
