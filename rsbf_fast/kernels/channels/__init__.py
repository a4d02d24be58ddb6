"""Kernels that draw channels, build them, and find what a receiver hears through them."""
