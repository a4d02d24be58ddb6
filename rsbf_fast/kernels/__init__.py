"""Jitted functions: arrays in, arrays out, no checks, no I/O."""
