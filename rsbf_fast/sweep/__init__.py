"""Monte Carlo sweeps: configuration, running, storage and plots."""
