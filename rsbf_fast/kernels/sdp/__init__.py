"""Kernels that prepare, solve, certify and round an SDP."""
