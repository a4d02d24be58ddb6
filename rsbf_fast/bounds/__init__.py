"""Proven upper bounds on the rate that any design can guarantee."""
