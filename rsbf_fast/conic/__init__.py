"""Cone programs: one form, its presolve, our interior-point method, and adapters for two libraries."""
