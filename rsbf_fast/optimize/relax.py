"""The relaxations and their randomization in the paper's units, for use on their own."""

import dataclasses
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..kernels.sdp.factoring import Measures, factor_matrices, scale_powers
from ..kernels.sdp.program import Forms
from ..primitives.arrays import Complex
from ..primitives.streams import DESIGN, Seed, as_stream
from ..validation import checks, limits
from ..validation.errors import InputError
from ..validation.summaries import summary
from .arrays import SINGLE_SKEW, Stacks, hermitian_parts, is_single, square, stack_of
from .backends.paper import SOLVERS, Solver, check_size, default_solver
from .backends.sdp import Sdp, SdpSolution, of_powers, spectral_factor
from .problem import DOUBLE_PRECISION, SINGLE_PRECISION, is_semidefinite
from .randomization import NO_INCUMBENT, randomize
from .result import AttemptLog, Report, SdpStatus


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class _RelaxationReport(Report):
    ratio: float  # Bob over Eve, noise included, at the returned feasible point
    bound: float  # proven: ratio ≤ the SDP's optimum ≤ bound
    status: SdpStatus
    fallbacks: int  # 1 if the native solver handed over to PICOS

    @property
    def gap(self) -> float:
        """log2(bound/ratio), in bits."""
        return math.log2(self.bound / self.ratio)

    def __repr__(self) -> str:
        matrix = getattr(self, dataclasses.fields(self)[-1].name)
        return summary(self, f"n = {len(matrix)}", "ratio", "bound", "status")


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class PhaseRelaxation(_RelaxationReport):
    """The answer of `relax_phases`."""

    Q: Complex  # (N, N), with a unit diagonal


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class BeamRelaxation(_RelaxationReport):
    """The answer of `relax_beam`."""

    W: Complex  # (M, M), in watts


def _powers(stacks: Stacks, n: int) -> tuple[Forms, Measures]:
    """The factored matrices, which must be semidefinite."""
    matrices = hermitian_parts(stacks, n, noted=False)[0]
    forms, measures = factor_matrices(matrices)
    for j, negative in enumerate(measures.negative.tolist()):
        if negative > DOUBLE_PRECISION[1]:
            name, given = stacks[min(j, 1)]
            floor = (SINGLE_PRECISION if is_single(given) else DOUBLE_PRECISION)[1]
            if not is_semidefinite(matrices[j] / measures.size[j], SINGLE_SKEW * n, floor):
                values = np.linalg.eigvalsh(matrices[j])
                raise InputError(
                    f"{name} is not positive semidefinite, so it is not a matrix of received powers:"
                    f" an eigenvalue is {values[0] / np.abs(values).max():.0e} of the largest."
                    " For indefinite ones, as with a 0 in the corner, use sdr (rsbf_sdr in MATLAB)"
                )
    return forms, measures


def _build(A: ArrayLike, eves: ArrayLike, sigma2: float, Pmax: float | None, solver: str = "native") -> Sdp:
    """The checked SDP for the phases, or with Pmax for the beam."""
    name, symbol = ("F", "N") if Pmax is None else ("C", "M")
    bob = square("A", A)
    n = len(bob)
    stack = stack_of(name, checks.numeric(name, eves), n, "A")
    limits.refuse_above("K", len(stack), limits.EVES, "keep the strongest Eves")
    check_size(solver, n, symbol)
    gain = (1.0 if Pmax is None else checks.power("Pmax", Pmax)) / checks.power("sigma2", sigma2)
    forms, measures = _powers([("A", bob[None]), (name, stack)], n)
    for j, size in enumerate(measures.size.tolist()):
        if not gain * size <= 10 ** (limits.SNR_DB / 10):
            raise InputError(
                f"{name if j else 'A'} gives an SNR above the limit of {limits.SNR_DB:.0f} dB;"
                " is sigma2 in watts?"
            )
    block = 1 if Pmax is None else n
    return of_powers(forms, block, scale_powers(forms, measures, gain, block))


def _report(solution: SdpSolution, verbose: bool) -> dict[str, Any]:
    log = AttemptLog(checks.truth("verbose", verbose))
    for attempt in solution.attempts:
        log.note(attempt, solution.ratio, solution.bound)
    return log.report() | {
        "ratio": float(solution.ratio),
        "bound": float(solution.bound),
        "status": SdpStatus.OPTIMAL if solution.certified else SdpStatus.INACCURATE,
        "fallbacks": int(log.fell_back),
    }


def _solver_for(A: ArrayLike, solver: str | None) -> str:
    return default_solver(len(square("A", A))) if solver is None else checks.one_of("solver", solver, SOLVERS)


def relax_phases(
    A: ArrayLike, F: ArrayLike, sigma2: float, solver: str | None = None, verbose: bool = False
) -> PhaseRelaxation:
    """P1.7 and P2.6: maximise (tr AQ + σ²) / max_k (tr F_k·Q + σ²) over Q ⪰ 0 with a unit diagonal.

    A (N, N) and F (K, N, N) are Hermitian positive semidefinite, in watts like sigma2. One F (N, N),
    the paper's B_2, gives P1.7. Q relaxes qᴴq for a row q. The solver is as for `design`.
    """
    solver = _solver_for(A, solver)
    solution = Solver(solver).solve(_build(A, F, sigma2, None, solver))
    return PhaseRelaxation(Q=solution.factor.T @ solution.factor.conj(), **_report(solution, verbose))


def relax_beam(
    A: ArrayLike, C: ArrayLike, sigma2: float, Pmax: float, solver: str | None = None, verbose: bool = False
) -> BeamRelaxation:
    """P2.4: maximise (tr AW + σ²) / max_k (tr C_k·W + σ²) over W ⪰ 0 with tr W ≤ Pmax.

    A (M, M) and C (K, M, M) are Hermitian positive semidefinite power gains; sigma2 and Pmax are in
    watts. W relaxes w·wᴴ. The solver is as for `design`.
    """
    solver, Pmax = _solver_for(A, solver), checks.power("Pmax", Pmax)
    sdp = _build(A, C, sigma2, Pmax, solver)
    solution = Solver(solver).solve(sdp)
    # The ratio is monotone in the power, so the optimum is at full power or at none.
    if solution.ratio < 1:
        solution = sdp.with_bound(solution._replace(factor=0 * solution.factor, ratio=1.0), solution.bound)
    factor = math.sqrt(Pmax) * solution.factor
    return BeamRelaxation(W=factor.T @ factor.conj(), **_report(solution, verbose))


def _randomize(sdp: Sdp, name: str, X: ArrayLike, draws: int, seed: Seed, incumbent: Complex) -> Complex:
    point = checks.complex_array(name, square(name, X), sdp.size, sdp.size)
    count = checks.whole_number("draws", draws, 0, limits.DRAWS)
    limits.refuse_above("N·draws", sdp.size * count, limits.ARRAY_ENTRIES, "use fewer draws")
    stream = as_stream(seed, DESIGN)
    if not point.any():
        return incumbent if incumbent.size else np.zeros(sdp.size, np.complex128)
    point /= np.abs(point).max()
    if np.abs(point - point.conj().T).max() > SINGLE_SKEW * sdp.size:
        raise InputError(f"{name} is not Hermitian; was a plain transpose used for a conjugate one?")
    factor = spectral_factor((point + point.conj().T) / 2)
    if np.vdot(factor, factor).real > point.trace().real * (1 + SINGLE_SKEW * sdp.size):
        raise InputError(f"{name} is not positive semidefinite, so it is not a relaxed solution")
    return randomize(sdp, factor, incumbent, lambda _: stream.complex_normal(sdp.size, count))


def randomize_phases(
    Q: ArrayLike,
    A: ArrayLike,
    F: ArrayLike,
    sigma2: float,
    draws: int = 1000,
    seed: Seed = 0,
    incumbent: ArrayLike | None = None,
) -> Complex:
    """Unit-modulus phases q (N,), with q[0] = 1, from the Q (N, N) of `relax_phases(A, F, sigma2)`.

    Returns the best of the incumbent q, Q's leading eigenvector, and the phases of Q^½·ξ for `draws`
    vectors ξ ~ CN(0, I). A Q of rank one takes no draws. If the last row is a direct link's, the
    IRS's phases are q[:-1]/q[-1].
    """
    sdp = _build(A, F, sigma2, None)
    held = (
        NO_INCUMBENT if incumbent is None else checks.complex_array("incumbent", incumbent, sdp.size).conj()
    )
    angles = np.angle(_randomize(sdp, "Q", Q, draws, seed, held))
    return np.exp(-1j * (angles - angles[0]))


def randomize_beam(
    W: ArrayLike,
    A: ArrayLike,
    C: ArrayLike,
    sigma2: float,
    Pmax: float,
    draws: int = 1000,
    seed: Seed = 0,
    incumbent: ArrayLike | None = None,
) -> Complex:
    """A beam w (M,) from the W (M, M) of `relax_beam(A, C, sigma2, Pmax)`.

    Returns the best of the incumbent w, W's leading eigenvector, and W^½·ξ for `draws` vectors
    ξ ~ CN(0, I), each scaled to full power. For W = 0 it is the incumbent, or 0.
    """
    Pmax = checks.power("Pmax", Pmax)
    sdp = _build(A, C, sigma2, Pmax)
    held = NO_INCUMBENT if incumbent is None else checks.complex_array("incumbent", incumbent, sdp.size)
    return math.sqrt(Pmax) * _randomize(
        sdp, "W", W, draws, seed, held / math.sqrt(Pmax) if held.any() else held[:0]
    )
