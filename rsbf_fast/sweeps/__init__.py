"""Monte Carlo sweeps: a study, its run, its store, and the tables and curves made from it."""
