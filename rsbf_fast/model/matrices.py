"""Algorithm 1's samples, weights and matrices in the paper's units, for use on their own."""

import dataclasses

import numpy as np
from numpy.typing import ArrayLike

from ..kernels.channels import forms
from ..primitives.arrays import Complex, Real
from ..primitives.streams import DESIGN, Seed, as_stream
from ..validation import checks, limits
from ..validation.errors import InputError
from .problem import Problem, require_problem


@dataclasses.dataclass(frozen=True, eq=False)
class Matrices:
    """One step's data. For the w step n = M; for the q step n = N, or N + 1 with direct links."""

    bob: Complex  # (n, n): the paper's B_1 (also called A_3), or A_2
    eves: Complex  # (K, n, n): C_k, or F_k

    @property
    def pooled(self) -> Complex:
        """The colluding Eves' matrix (n, n): A_1, or B_2."""
        return self.eves.sum(axis=0)


def check_sample_count(K: int, N: int, count: int) -> None:
    limits.refuse_above("K·D", K * count, limits.SAMPLES, "use fewer samples, or the scheme 'minimax'")
    limits.refuse_above("K·D·N", K * count * N, limits.ARRAY_ENTRIES, "use fewer samples")


def _require_factors(problem: Problem) -> None:
    require_problem(problem)
    if problem.H_AR is None:
        raise InputError(
            "Algorithm 1's samples are links from the IRS, which cascades do not have; use design or sdr"
        )


def draw_samples(problem: Problem, samples: int = 50, seed: Seed = 0, weakest: bool = False) -> Complex:
    """Algorithm 1's channels h_k,t (K, D, N): `h_RE_samples` if given, else D drawn from the set.

    Boxes are sampled at `xi_max`, or with `weakest` at `xi_min` as the paper prints it.
    """
    _require_factors(problem)
    plain = problem.plain
    uncertainty = plain.uncertainty
    if problem.h_RE_samples is not None:
        return problem.h_RE_samples
    count = checks.whole_number("samples", samples, 1)
    check_sample_count(problem.K, problem.N, count)
    stream = as_stream(seed, DESIGN)
    rows = uncertainty.sample(count, stream, weakest)
    if problem.eps_RE is not None or problem.var_RE is not None:
        rows = plain.errors.scatter(rows, count, stream)
    return problem.as_given(rows)


def _channels(problem: Problem, samples: ArrayLike) -> forms.Channels:
    _require_factors(problem)
    rows = checks.complex_array("samples", samples, problem.K, None, problem.N)
    return forms.Channels(problem.H_AR, problem.plain.h_RB, problem.plain.direct, problem.as_given(rows))


def _weights(mu: ArrayLike, samples: Complex) -> Real:
    weights = checks.real_part("mu", checks.complex_array("mu", mu, *samples.shape[:2]))
    if weights.min() < 0:
        raise InputError(f"mu holds weights, which cannot be {weights.min():g}")
    return weights


def sample_weights(problem: Problem, samples: ArrayLike, w: ArrayLike, q: ArrayLike) -> Real:
    """μ (K, D) with μ_k,t ∝ |q·G_k,t·w|², summing to 1 over t, for samples (K, D, N), w (M,) and q (N,)."""
    channels = _channels(problem, samples)
    w, q = checks.complex_array("w", w, problem.M), checks.complex_array("q", q, problem.N)
    powers = forms.received_powers(channels, w, q)[1]
    return forms.sample_weights(powers, np.zeros(powers.shape), 1.0)


def beam_matrices(problem: Problem, samples: ArrayLike, mu: ArrayLike, q: ArrayLike) -> Matrices:
    """The w step at q (N,): B_1 = H_ABᴴqᴴq·H_AB and C_k = Σ_t μ_k,t·G_k,tᴴqᴴq·G_k,t."""
    channels = _channels(problem, samples)
    rows = forms.beam_rows(channels, _weights(mu, channels.samples), checks.complex_array("q", q, problem.N))
    stack = forms.stack_forms(rows, problem.K)
    return Matrices(stack[0], stack[1:])


def phase_matrices(problem: Problem, samples: ArrayLike, mu: ArrayLike, w: ArrayLike) -> Matrices:
    """The q step at w (M,): A_2 = H_AB·w wᴴH_ABᴴ and F_k = Σ_t μ_k,t·G_k,t·w wᴴG_k,tᴴ."""
    channels = _channels(problem, samples)
    size = problem.N + problem.has_direct_link
    limits.refuse_above("(K + 1)·N²", (problem.K + 1) * size**2, limits.ARRAY_ENTRIES, "use a smaller IRS")
    beam = checks.complex_array("w", w, problem.M)
    stack = forms.stack_forms(
        forms.phase_rows(channels, _weights(mu, channels.samples), beam, problem.N, size), problem.K
    )
    return Matrices(stack[0], stack[1:])
