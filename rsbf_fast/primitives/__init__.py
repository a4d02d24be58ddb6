"""What every layer shares, and that knows nothing of radio or of optimisation."""
