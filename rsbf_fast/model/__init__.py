"""The scenario, the problem, its uncertainty sets and its rates."""
