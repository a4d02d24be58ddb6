"""Reads and writes .mat and .npz files: their formats, and the problems and designs in them."""
