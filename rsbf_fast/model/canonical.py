"""One form for every problem, so that schemes and bounds need know no other."""

import numpy as np

from ..primitives.arrays import Complex
from .problem import Problem
from .variables import AXES

_NEGLIGIBLE = 1e-13  # of an element's largest singular value
_EVES_AMPLITUDES = ("h_RE", "h_RE_samples", "h_AE", "G_E", "xi_min", "xi_max", "eps_RE", "eps_AE", "eps_GE")
_EVES_POWERS = ("var_RE", "var_AE", "var_GE")


def _factors(cascades: Complex) -> dict[str, Complex | None]:
    """H_AR (N·C, M) and the receivers' rows (N·C,), with C entries for each element.

    C is the largest rank of an element's rows in all the cascades (1 + K, N, M): 1 if they share a factor.
    """
    sizes = np.abs(cascades).max(axis=(1, 2))[:, None]  # so that a faint receiver is not taken for rounding
    left, values, right = np.linalg.svd(cascades.swapaxes(0, 1) / np.where(sizes, sizes, 1.0), False)
    C = max((values > _NEGLIGIBLE * values[:, :1]).sum(axis=1).max(), 1)
    rows = sizes * left[..., :C].swapaxes(0, 1).reshape(len(sizes), -1)
    H = (values[..., None] * right)[:, :C].reshape(-1, cascades.shape[2])
    return {"H_AR": H, "h_RB": rows[0].copy(), "h_RE": rows[1:].copy(), "G_B": None, "G_E": None}


def without_surface(problem: Problem) -> Problem:
    """The direct links with their errors, beside one element that reflects nothing."""
    names = (
        "Pmax",
        "sigma2",
        "sigma2_E",
        "convention",
        "h_AB",
        "h_AE",
        "eps_AB",
        "eps_AE",
        "var_AB",
        "var_AE",
    )
    kept = {name: value for name, value in problem.variables().items() if name in names}
    if "var_AB" in kept or "var_AE" in kept:
        kept["outage"] = problem.outage
    dark = {"H_AR": np.zeros((1, problem.M)), "h_RB": np.zeros(1), "h_RE": np.zeros((problem.K, 1))}
    return Problem.of_own_arrays(kept | {name: link.astype(complex) for name, link in dark.items()})


def canonical(problem: Problem) -> Problem:
    """The same problem in the plain convention, with Bob's noise at every Eve, and with factors.

    It is for this package alone: H_AR may have several rows for each of the N elements.
    """
    problem = problem.plain
    if problem.sigma2_E is not None:
        scaled = {
            name: value
            * problem.loudness.reshape(-1, *[1] * (len(AXES[name]) - 1)) ** (1 + (name in _EVES_POWERS))
            for name, value in problem.variables().items()
            if name in _EVES_AMPLITUDES + _EVES_POWERS
        }
        problem = problem._with(sigma2_E=None, **scaled)
    if problem.G_B is not None:
        problem = problem._with(**_factors(np.concatenate([problem.G_B[None], problem.G_E])))
    return problem
