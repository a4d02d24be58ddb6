"""Convex blocks as CVXPY's trees: given to `sdr`, `qcqp` or a conic solver, and checked."""
