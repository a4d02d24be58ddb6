"""The beam and phases that give Bob most."""

import numpy as np

from ...compiler.jit import helper, kernel
from ...primitives.arrays import Complex
from ..factorisations import eigh
from ..linalg import abs2, times, unit
from ..products import complex_gram, matvec, vecmat

_STARTS = 4  # weaker singular vectors hardly ever lead to the best
_MAX_STEPS = 1000  # it converges linearly, and most often within ten
_CONVERGED = 1e-13  # of the gain: a rise that rounding could explain
_TIE = 1e-9  # of the gain: within this the earlier start wins, so that rounding does not choose


@helper
def _alternate(rows: Complex, w: Complex, q: Complex) -> float:
    """Match q to w and w to q in turn, in place, from the unit vector w. Returns the gain."""
    row, gain = np.empty(w.size, np.complex128), 0.0
    for _ in range(_MAX_STEPS):
        matvec(rows, w, q)
        direct = unit(q[-1])
        for n in range(q.size):
            q[n] = direct * unit(q[n]).conjugate()
        vecmat(q, rows, row)
        before, gain = gain, 0.0
        for entry in row:
            gain += abs2(entry)
        for m in range(w.size if gain > 0.0 else 0):
            w[m] = times(1.0 / np.sqrt(gain), row[m].conjugate())
        if not gain - before > _CONVERGED * gain:
            break
    return gain


@kernel
def matched_design(rows: Complex) -> tuple[Complex, Complex, float]:
    """The unit w and the phases q that maximise |(q, 1)·rows·w|², from the leading singular vectors; and it.

    The rows (N + 1, M) are Bob's cascade and then his direct link.
    """
    M = rows.shape[1]
    beams, phases = np.empty((M, M), np.complex128), np.empty((_STARTS, len(rows)), np.complex128)
    complex_gram(rows, False, beams)
    eigh(beams)
    best, most = 0, 0.0
    for start in range(min(_STARTS, min(M, len(rows)))):
        gain = _alternate(rows, beams[M - 1 - start], phases[start])
        if gain > most * (1.0 + _TIE):
            best, most = start, gain
    return beams[M - 1 - best].copy(), phases[best, :-1].copy(), most
