"""Kernels that improve a beam or phases directly, without an SDP."""
