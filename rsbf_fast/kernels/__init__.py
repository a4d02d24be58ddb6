"""Compiled functions: arrays in, arrays out, no checks, no I/O. The modules here serve every subfolder."""
