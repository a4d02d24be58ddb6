"""Whether the native solver's multipliers show that its optimum is the only one.

Every optimal X is N·Δ·Nᴴ, for a basis N of the null space of the dual matrix Z, and keeps each function that
has a multiplier at its value (Alizadeh, Haeberly and Overton, Mathematical Programming 77, 1997). So the
entries that matter are unique if a random sum of them is, as a function of Δ, a sum of those functions.
"""

import functools
import itertools

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from ..kernels.linalg import TINY
from ..kernels.sdp.program import CONSTRAINTS, DENOMINATORS, project, slacks
from ..primitives.arrays import Complex, Integer, Real
from .backends.sdp import SdpSolution
from .backends.spheres import StandardForm

_NULL = 1e-4  # of its terms: an eigenvalue of Z, or a multiplier, that the allowed gap could explain
_DEEPEST = 1e-7  # of a positive term, such as a null's: the share that counts, for its rounding
_LARGEST_FACE = 32  # N's columns: past this the optimum is hardly unique, and the test is slow


def _dual_matrix(form: StandardForm, solution: SdpSolution) -> tuple[Complex, Real]:
    """Z as kernels/sdp/certificate.py has it, and the sizes of the terms that may cancel on its diagonal."""
    program, (weights, y) = form.sdp.program, solution.dual
    (rows, signs, edges, _), (_, slopes, logs, groups) = program.forms, program.functions
    if logs.any():
        slopes = slopes + logs / np.where(logs.any(axis=0), project(program, solution.factor)[0], 1.0)
    costs = np.array([-1.0, solution.ratio, -program.penalty]).repeat(groups[1:] - groups[:-1]) * weights
    weights, y = signs * (costs @ slopes).repeat(edges[1:] - edges[:-1]), y.repeat(program.block)
    Z = (rows.conj().T * weights) @ rows
    Z.ravel()[:: len(Z) + 1] += y
    sizes = np.abs(y) + np.maximum(-weights, _DEEPEST * weights) @ np.abs(rows) ** 2
    sizes = np.maximum(sizes, _NULL * max(sizes.max(), _DEEPEST**2))
    return Z if form.null is None else Z + sizes.max() * form.null @ form.null.conj().T, sizes


def _exceeds(matrix: Complex, floor: float) -> bool:
    """Whether each eigenvalue does. The matrix is overwritten."""
    matrix.ravel()[:: len(matrix) + 1] -= floor
    return not lapack.zpotrf(matrix.T, overwrite_a=True, clean=False)[1]


def _on_spheres(N: Complex, block: int, is_tight: NDArray[np.bool_]) -> Complex:
    """The matrix of each tight sphere's function of Δ."""
    rows = N.reshape(-1, block, N.shape[1])[is_tight]
    return rows.conj().swapaxes(1, 2) @ rows


def _is_plainly_unique(Z: Complex, N: Complex, block: int, is_tight: NDArray[np.bool_]) -> bool:
    """The usual case, by two Cholesky factors: N spans Z's null space, and the spheres alone fix all of Δ."""
    spheres = _on_spheres(N, block, is_tight).reshape(-1, N.shape[1] ** 2)
    gram = spheres.conj().T @ spheres
    return _exceeds(gram, _NULL**2 * gram.trace().real) and _exceeds(Z + N @ N.conj().T, _NULL)


def _fixed_functions(form: StandardForm, solution: SdpSolution) -> Real:
    """The weights on the forms of each linear function that all optima share."""
    _, table, logs, groups = form.sdp.program.functions
    is_active = solution.dual.weights > _NULL
    first = groups[CONSTRAINTS]
    is_active[first:] = solution.dual.weights[first:] * form.sdp.program.penalty > _NULL
    keys = table[first:] @ np.sqrt(2 + np.arange(table.shape[1]))  # an equality is two opposite limits
    is_active[first:] |= (keys[:, None] == -keys).any(axis=1)
    is_denominator = (groups[DENOMINATORS] <= np.arange(len(table))) & (np.arange(len(table)) < first)
    costs = np.where(is_denominator[:, None], solution.ratio * table, table)
    ratio, constraints = costs[:first][is_active[:first]], costs[first:][is_active[first:]]
    return np.vstack(
        [ratio[1:] - ratio[:1], constraints, np.eye(table.shape[1])[logs[is_active].any(axis=0)]]
    )


@functools.lru_cache(maxsize=16)
def _probe(size: int, is_real: bool) -> Complex:
    parts = np.random.default_rng(0).standard_normal((size, 2)).astype(complex)
    return parts @ [1, 0 if is_real else 1j]


def is_unique(form: StandardForm, solution: SdpSolution, blocks: Integer | None) -> bool:
    """Of V's diagonal blocks, whose numbers are given for each row; or of the x in V = [x; 1]·[x; 1]ᴴ."""
    program, spheres = form.sdp.program, form.spheres
    factor = solution.factor[: len(solution.factor) - program.slack]
    rows, signs, edges, _ = program.forms
    Z, sizes = _dual_matrix(form, solution)
    is_tight = solution.dual.y > _NULL**2 * sizes.max()
    is_tight[slacks(program) :] = True
    roots = np.sqrt(sizes)
    Z, known = Z / roots / roots[:, None], (factor * roots).T
    if _is_plainly_unique(Z, known / (np.linalg.norm(known, axis=0) + TINY), program.block, is_tight):
        return True
    _, vectors, rank, *_ = lapack.zheevr(Z, range="V", vl=-1 / _NULL, vu=_NULL)
    if rank > _LARGEST_FACE or rank <= is_tight.any():
        return rank <= 1
    N = np.linalg.qr(vectors[:, :rank] / roots[:, None]).Q
    amplitudes = rows @ N
    of_forms = [
        (amplitudes[start:end].conj().T * signs[start:end]) @ amplitudes[start:end]
        for start, end in itertools.pairwise(edges)
    ]
    of_functions = np.tensordot(_fixed_functions(form, solution), of_forms, 1)
    fixed = np.concatenate([of_functions, _on_spheres(N, program.block, is_tight)])
    probe = _probe(len(N), form.real) * (spheres.moduli > 0)
    entries = np.arange(len(N))[spheres.entries] if isinstance(spheres.entries, slice) else spheres.entries
    if blocks is None:
        observed = np.outer(N[entries.argmax()].conj(), probe @ N)
    else:
        parts = (np.equal.outer(np.arange(blocks[-1] + 1), blocks[entries]) * probe) @ N
        observed = parts.conj().T @ parts
    target, span = (
        (observed + observed.conj().T).ravel().view(float),
        fixed.reshape(-1, rank * rank).view(float).T,
    )
    rest = target - span @ np.linalg.lstsq(span, target, _NULL)[0] if span.size else target
    return bool(np.linalg.norm(rest) <= np.sqrt(_NULL) * np.linalg.norm(target))
