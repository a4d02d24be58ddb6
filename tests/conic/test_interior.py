"""Our interior-point method and its presolve, on programs whose answers are built in."""

import numpy as np
import pytest
import scipy.sparse as sparse
from hypothesis import given
from hypothesis import strategies as st

from rsbf_fast.conic.choice import solutions, solvers_for
from rsbf_fast.conic.presolve.compression import compressed
from rsbf_fast.conic.program import (
    EXPONENTIAL,
    NONNEGATIVE,
    SECOND_ORDER,
    ZERO,
    Cone,
    Program,
    StopReason,
    packing,
)

from ..helpers import cn, seeds

CONES = [Cone(ZERO, 1), Cone(NONNEGATIVE, 3), Cone(SECOND_ORDER, 4), Cone(EXPONENTIAL, 3)]
CONES += [Cone.of_matrices(3, False), Cone.of_matrices(3, True), Cone.of_matrices(5, True)]
mixes = st.lists(st.sampled_from(CONES), min_size=1, max_size=5).map(lambda cones: [*cones, CONES[1]])


def complementary(cone, rng):
    """An s on the cone's boundary, and a z on its dual's, with sᵀz = 0."""
    if cone.kind == ZERO:
        return np.zeros(cone.size), rng.normal(size=cone.size)
    if cone.kind == NONNEGATIVE:
        active = np.arange(cone.size) % 2
        return (1 - active) * rng.uniform(1, 2, cone.size), active * rng.uniform(1, 2, cone.size)
    if cone.kind == SECOND_ORDER:
        u = rng.normal(size=cone.size - 1)
        return np.r_[np.linalg.norm(u), u], np.r_[np.linalg.norm(u), -u]
    if cone.kind == EXPONENTIAL:
        t = rng.normal()
        return np.array([t, 1, np.exp(t)]), np.array([-1, t - 1, np.exp(-t)])
    G = cn(rng, cone.order, cone.order)
    Q = np.linalg.qr(G if cone.is_complex else G.real).Q
    return [packing(cone.order, cone.is_complex).packed(U @ U.conj().T) for U in (Q[:, 1:], Q[:, :1])]


def planted(seed, cones, filling=1.0):
    """A program, its optimum, and the s and z that prove it."""
    rng = np.random.default_rng(seed)
    s, z = map(np.concatenate, zip(*(complementary(cone, rng) for cone in cones), strict=True))
    A = rng.normal(size=(len(s), max(2, len(s) // 2)))
    A *= rng.random(A.shape) < filling
    x = rng.normal(size=A.shape[1])
    return Program(-A.T @ z, sparse.csc_array(A), A @ x + s, cones), -z @ A @ x, s, z


def solved(program, solver="interior"):
    return next(solutions(solver, program, None))


def outside(program, u):
    """How far the matrices and norms of u are from their cones, which are their own duals."""
    misses = [0.0]
    for cone, rows in program.spans():
        if cone.order:
            misses.append(-np.linalg.eigvalsh(packing(cone.order, cone.is_complex).matrix(u[rows]))[0])
        elif cone.kind == SECOND_ORDER:
            misses.append(np.linalg.norm(u[rows][1:]) - u[rows][0])
        elif cone.kind == NONNEGATIVE:
            misses.append(-u[rows].min())
    return max(misses)


def assert_optimal(program, found, optimum, tolerance=1e-5):
    c, A, b, _ = program
    assert (c @ found.x, -b @ found.z) == pytest.approx((optimum, optimum), rel=tolerance, abs=tolerance)
    assert np.abs(A.T @ found.z + c).max() < tolerance * max(1, np.abs(found.z).max())
    assert max(outside(program, b - A @ found.x), outside(program, found.z)) < tolerance


@given(seeds, mixes, st.sampled_from([0.4, 1.0]))
def test_a_planted_optimum_is_found(seed, cones, filling):
    program, optimum, *_ = planted(seed, cones, filling)
    assert_optimal(program, solved(program), optimum)


@pytest.mark.parametrize("solver", ["clarabel", "scs"])
def test_each_adapter_reads_every_cone_as_we_do(solver):
    program, optimum, *_ = planted(0, CONES)
    assert_optimal(program, solved(program, solver), optimum, 1e-4)


@given(seeds, st.lists(st.sampled_from(CONES[1:3] + CONES[4:]), min_size=1, max_size=4))
def test_certificates_prove_what_they_claim(seed, cones):
    (c, A, b, _), _, s, z = planted(seed, cones)
    A, inner = A.toarray(), s + z
    blind = A - np.outer(inner, inner @ A) / (inner @ inner)
    infeasible = Program(-blind.T @ inner + blind.T @ -z, sparse.csc_array(blind), -inner, cones)
    found = solved(infeasible)
    assert found.stop_reason is StopReason.INFEASIBLE
    assert np.abs(blind.T @ found.z).max() < 1e-6 * (inner @ found.z)
    assert outside(infeasible, found.z) <= 0

    unbounded = Program(np.append(c, -1), sparse.csc_array(np.column_stack([A, -inner])), b, cones)
    found = solved(unbounded)
    assert found.stop_reason is StopReason.UNBOUNDED
    assert outside(unbounded, -(unbounded.A @ found.x)) < 1e-6 * -(unbounded.c @ found.x)


@given(seeds, st.integers(12, 40), st.booleans(), st.sampled_from(["ball", "kron", "ellipsoid"]))
def test_compression_is_exact_in_any_basis(seed, order, is_complex, kind):
    """Each coefficient is a small matrix beside a multiple of I, or repeated along the diagonal."""
    rng = np.random.default_rng(seed)
    order -= order % 3

    def drawn(n):
        return cn(rng, n, n) if is_complex else rng.normal(size=(n, n))

    def coefficient():
        small = (G := drawn(3)) + G.conj().T
        whole = rng.normal() * np.eye(order, dtype=small.dtype)
        whole[:3, :3] = small
        return np.kron(np.eye(order // 3), small) if kind == "kron" else whole

    T = np.linalg.qr(drawn(order)).Q
    T = T * rng.uniform(0.5, 2, order) if kind == "ellipsoid" else T
    matrices = [np.eye(order), np.eye(order), *(coefficient() for _ in range(3))]
    b, *columns = (packing(order, is_complex).packed(T.conj().T @ F @ T) for F in matrices)
    A = np.transpose(columns)
    program = Program(-A.T @ b / order, sparse.csc_array(A), b, [Cone.of_matrices(order, is_complex)])
    reduced = compressed(program)
    assert reduced.program.cones[0].order <= 4 or kind == "ellipsoid"
    assert_optimal(program, reduced.invert(solved(reduced.program)), program.c @ solved(program).x)


@given(seeds)
def test_a_long_norm_shrinks_to_its_unknowns(seed):
    rng = np.random.default_rng(seed)
    H, y = rng.normal(size=(300, 4)), rng.normal(size=300)
    A = sparse.block_diag([[[-1.0]], H], "csc")
    program = Program(np.eye(5)[0], sparse.csc_array(A), np.append(0, y), [Cone(SECOND_ORDER, 301)])
    reduced = compressed(program)
    assert len(reduced.program.b) <= 7
    assert_optimal(program, reduced.invert(solved(reduced.program)), np.sqrt(np.linalg.lstsq(H, y)[1][0]))


def test_each_program_goes_to_the_solver_that_suits_it():
    def first(cone, unknowns):
        A = sparse.csc_array(
            sparse.eye_array(cone.size, unknowns) + sparse.eye_array(cone.size, unknowns, k=-1)
        )
        return solvers_for(Program(np.ones(unknowns), A, np.ones(cone.size), [cone]))[0]

    assert first(Cone.of_matrices(30, True), 400) == "interior"
    assert first(Cone(NONNEGATIVE, 9000), 4000) == "clarabel"
    assert first(Cone.of_matrices(200, True), 20_000) == "scs"
