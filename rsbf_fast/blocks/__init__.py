"""Convex blocks as CVXPY's trees: recognised as an `sdr` or a `qcqp`, or given to a conic solver, and checked."""
