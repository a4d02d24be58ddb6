"""Any convex block: CVXPY makes a cone program of it, which we scale, and Clarabel or SCS solves."""

import math
import types
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import clarabel
import cvxpy as cp
import numpy as np
import scipy.sparse as sparse
import scs
from cvxpy.constraints import PSD, Equality
from cvxpy.reductions.solvers.conic_solvers.clarabel_conif import dims_to_solver_cones

from ..kernels.jit import Real
from ..optimize.verdict import RELATIVE_GAP
from .answer import Answer
from .check import MISS, Point
from .equilibration import Program, Scaling, equilibrate
from .linear import NOISE, has_imaginary_part

_TOLERANCE = 1e-10  # Clarabel's, on the scaled program; each digit costs about an iteration
_FIRST_ORDER_TOLERANCE, _FIRST_ORDER_STEPS = 1e-10, 5_000  # SCS's
_QUICK_WORK, _MOST_WORK = 1e8, 3e11  # Σ (rows of a matrix cone)³: Clarabel then takes 0.3 s, and minutes
_INACCURATE = "_inaccurate"  # what CVXPY adds to a status
_VANISHING = 1e-8  # a gap, in the scaled objective: the optimum may be 0
_CANCELLATION = 1e-6  # of its terms: what a direction or a certificate may leave of a sum that should be 0
_DIVERGED = 1e9  # times x's scale: a stalled run out there has no point, since its terms hide any miss
_ROUGH = 1e-3  # a miss or a gap up to which an answer is still given, as inaccurate
_LEAST_SHARE = 1e-3  # of its old scale, for a variable that is near 0 while others are not
_CLARABELS = {
    "Solved": cp.OPTIMAL,
    "PrimalInfeasible": cp.INFEASIBLE,
    "AlmostPrimalInfeasible": cp.INFEASIBLE_INACCURATE,
    "DualInfeasible": cp.UNBOUNDED,
    "AlmostDualInfeasible": cp.UNBOUNDED_INACCURATE,
}
_OF_SCS = {
    1: cp.OPTIMAL,
    -2: cp.INFEASIBLE,
    -7: cp.INFEASIBLE_INACCURATE,
    -1: cp.UNBOUNDED,
    -6: cp.UNBOUNDED_INACCURATE,
}
_SCS_INTERRUPTED = -5


class _Run(NamedTuple):
    solver: str
    status: str
    iterations: int
    x: Real
    z: Real
    s: Real


def _by_clarabel(program: Program, verbose: bool) -> _Run:
    settings = clarabel.DefaultSettings()
    settings.verbose = verbose
    settings.max_threads = 1
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = _TOLERANCE
    A, b, c, cones, _ = program
    none = sparse.csc_matrix((len(c), len(c)))
    found = clarabel.DefaultSolver(
        none, c, sparse.csc_matrix(A), b, dims_to_solver_cones(cones), settings
    ).solve()
    status = _CLARABELS.get(str(found.status), cp.OPTIMAL_INACCURATE)
    return _Run("clarabel", status, found.iterations, *map(np.array, (found.x, found.z, found.s)))


def _by_scs(program: Program, verbose: bool) -> _Run:
    """It takes the lower triangle of a matrix by columns, where Clarabel takes the upper one."""
    A, b, c, cones, _ = program
    order = np.arange(len(b))
    first = cones.zero + cones.nonneg + sum(cones.soc)
    for size in cones.psd:
        i, j = np.triu_indices(size)
        order[first : first + len(i)] = first + j * (j + 1) // 2 + i
        first += len(i)
    data = {"A": sparse.csc_matrix(A[order]), "b": b[order], "c": c}
    kinds = {
        "z": cones.zero,
        "l": cones.nonneg,
        "q": cones.soc,
        "s": cones.psd,
        "ep": cones.exp,
        "p": cones.p3d,
    }
    tolerances = {"eps_abs": _FIRST_ORDER_TOLERANCE, "eps_rel": _FIRST_ORDER_TOLERANCE}
    found = scs.solve(data, kinds, verbose=verbose, max_iters=_FIRST_ORDER_STEPS, **tolerances)
    if found["info"]["status_val"] == _SCS_INTERRUPTED:
        raise KeyboardInterrupt
    status = _OF_SCS.get(found["info"]["status_val"], cp.OPTIMAL_INACCURATE)
    back = np.argsort(order)
    return _Run("scs", status, found["info"]["iter"], found["x"], found["y"][back], found["s"][back])


def _solvers(cones: Any) -> list[Callable[[Program, bool], _Run]]:
    """In turn. Clarabel factors a dense matrix with a row for each entry of a matrix inequality."""
    work = sum((size * (size + 1) / 2) ** 3 for size in cones.psd)
    if work <= _QUICK_WORK or cones.pnd:
        return [_by_clarabel] * 3
    return [_by_scs, _by_clarabel, _by_clarabel] if work <= _MOST_WORK else [_by_scs] * 3


def _prepared(block: cp.Problem) -> cp.Problem:
    """Without the imaginary parts that rounding has left in equalities, which scaling would make real limits.

    A complex matrix inequality becomes a real one here, since CVXPY reads only half of that one's dual value.
    """
    for constant in block.constants():  # CVXPY takes a real part below 1e-5 for none
        if constant.is_imag() and abs(constant.value.real).max() > 0:
            constant._imag = False
    constraints = []
    for constraint in block.constraints:
        if isinstance(constraint, Equality) and constraint.expr.is_complex():
            kept = has_imaginary_part(constraint.expr, NOISE).reshape(constraint.shape, order="F")
            if not kept.all():
                imaginary = 1j * cp.multiply(1.0 * kept, cp.imag(constraint.expr)) if kept.any() else 0.0
                constraint = Equality(cp.real(constraint.expr) + imaginary, cp.Constant(0.0), constraint.id)
        elif isinstance(constraint, PSD) and constraint.expr.is_complex() and constraint.expr.ndim == 2:
            real, imaginary = cp.real(constraint.expr), cp.imag(constraint.expr)
            constraint = PSD(cp.bmat([[real, -imaginary], [imaginary, real]]), constraint.id)
        constraints.append(constraint)
    return cp.Problem(block.objective, constraints)


class _ConeProgram:
    def __init__(self, block: cp.Problem, gp: bool) -> None:
        self.block = block
        with warnings.catch_warnings(action="ignore"):  # of speed, and of its own solvers
            data, self.chain, self.inverse = _prepared(block).get_problem_data(
                cp.CLARABEL, gp=gp, ignore_dpp=True, solver_opts={"use_quad_obj": False}
            )
        cones, b = data["dims"], np.array(data["b"], float)
        idle = np.zeros(len(b), bool)
        idle[cones.zero : cones.zero + cones.nonneg] = b[cones.zero : cones.zero + cones.nonneg] == math.inf
        A = sparse.csc_array(sparse.diags_array(1.0 * ~idle) @ data["A"])
        firsts = np.unique(list(data["param_prob"].var_id_to_col.values()))
        variables = firsts.searchsorted(np.arange(A.shape[1]), "right") - 1
        self.program = Program(A, np.where(idle, 1.0, b), data["c"], cones, variables)
        self.is_linear_in_x = not gp

    def _in_blocks_terms(self, x: Real, z: Real) -> Any:
        solved = types.SimpleNamespace(status="Solved", x=x, z=z, obj_val=0.0, solve_time=0.0, iterations=0)
        found = self.chain.invert(solved, self.inverse)
        for constraint in self.block.constraints:
            if (
                isinstance(constraint, PSD)
                and np.size(found.dual_vars.get(constraint.id)) == 4 * constraint.size
            ):
                n = constraint.shape[0]
                Z = np.reshape(found.dual_vars[constraint.id], (2 * n, 2 * n))
                found.dual_vars[constraint.id] = Z[:n, :n] + Z[n:, n:] + 1j * (Z[n:, :n] - Z[:n, n:])
        return found

    def answer(self, run: _Run, scaling: Scaling) -> Answer:
        """A direction improves the objective by 1, and a certificate has bᵀz = −1, as in CVX."""
        b, c = self.program.b, self.program.c
        x, z = scaling.invert(np.nan_to_num(run.x), np.nan_to_num(run.z))
        answer = Answer(run.status, run.solver, run.iterations)
        if run.status.startswith(cp.INFEASIBLE):
            answer.duals = self._in_blocks_terms(0 * x, z / -(b @ z)).dual_vars
        elif run.status.startswith(cp.UNBOUNDED):
            answer.values = self._in_blocks_terms(x / -(c @ x), 0 * z).primal_vars
        elif answer.has_point:
            found = self._in_blocks_terms(x, z)
            answer.values, answer.duals = found.primal_vars, found.dual_vars
            scales = (
                self._in_blocks_terms(_LEAST_SHARE * scaling.columns, z).primal_vars
                if self.is_linear_in_x
                else {}
            )
            answer.sizes = {key: float(abs(scale).max()) for key, scale in scales.items()}
        return answer


def _gap(run: _Run, scaled: Program, objective: float, zero: float) -> float:
    """Relative, with what the dual residual could add near x. One of at most `zero` counts as 0.

    All is in the scaled program's units: in the block's, the sums over a rotated cone can lose every digit.
    """
    A, b, c, *_ = scaled
    gap = abs(c @ run.x + b @ run.z) + np.abs(c + A.T @ run.z) @ np.abs(run.x) / math.sqrt(len(c))
    if not c.any() or gap <= zero:
        return 0.0
    return float(np.nan_to_num(gap / abs(objective), nan=math.inf))


def _proves(run: _Run, program: Program) -> bool:
    """Whether its verdict holds at any scale of x. A solver also gives one for a distant solution."""
    A, b, c, cones, _ = program
    if run.status.startswith(cp.INFEASIBLE):
        residual, terms = np.abs(A.T @ run.z).max(), (abs(A).T @ np.abs(run.z)).max()
        is_constant = np.abs(run.z[abs(A) @ np.ones(len(c)) == 0]).max(initial=0.0) * _CANCELLATION > terms
        return bool(b @ run.z < 0 and (residual <= _CANCELLATION * terms or is_constant))
    terms = abs(A) @ np.full(len(c), np.abs(run.x).max())
    linear = cones.zero + cones.nonneg
    terms[linear:] = terms[linear:].max(initial=0.0)
    slack = np.where(np.arange(len(b)) < linear, np.maximum(-(A @ run.x), 0.0), run.s)
    slack[: cones.zero] = 0.0
    return bool(c @ run.x < 0 and (np.abs(A @ run.x + slack) <= _CANCELLATION * terms).all())


@np.errstate(all="ignore")  # whatever is not finite fails the check
def solve_conic(block: cp.Problem, gp: bool, verbose: bool) -> Answer:
    """Until an answer passes: scaled by its data, then by that answer or its caps, and then as it is."""
    cone_program = _ConeProgram(block, gp)
    program = cone_program.program
    scaling = equilibrate(program)
    best, least_error = Answer(cp.SOLVER_ERROR, "", 0), _ROUGH
    iterations = 0
    natural = scaling.unit  # the objective's size, by the data or an answer; other scalings say nothing of it
    for attempt, solver in enumerate(_solvers(program.cones)):
        scaled = scaling.apply(program)
        run = solver(scaled, verbose)
        if run.status == cp.OPTIMAL_INACCURATE and not np.abs(run.x).max() < _DIVERGED:
            run = run._replace(status=cp.SOLVER_ERROR)
        iterations += run.iterations
        answer = cone_program.answer(run._replace(iterations=iterations), scaling)
        error = miss = math.inf
        if answer.has_point:
            point = Point(answer)
            objective = 1.0 if gp else float(np.real(point.value(block.objective.expr)).item())
            zero = _VANISHING * min(natural / scaling.unit, 1.0) if attempt else 0.0
            answer.gap = _gap(run, scaled, objective / scaling.unit, zero)
            miss = point.miss(block)
            error = max(miss, answer.gap)
        elif not best.has_point and run.status != cp.SOLVER_ERROR:
            error = miss = 0.0 if _proves(run, scaled) else _ROUGH
        is_rough = miss > MISS or answer.gap > RELATIVE_GAP
        answer.status = answer.status.removesuffix(_INACCURATE) + _INACCURATE * is_rough
        if error <= MISS:
            return answer
        if error <= least_error:
            best, least_error = answer, error
        sizes = np.abs(run.x)
        if attempt > 0:
            scaling = equilibrate(program, np.ones(len(sizes)))
        elif answer.has_point and 0 < sizes.max() < math.inf:
            sizes = np.maximum(sizes, _LEAST_SHARE * min(sizes.max(), 1.0))
            scaling = equilibrate(program, scaling.columns * sizes)
            natural = scaling.unit
        else:
            scaling = equilibrate(program, by_caps=True)
    return best
