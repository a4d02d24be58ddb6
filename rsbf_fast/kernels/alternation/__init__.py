"""Algorithm 1: its steps and its loops, for either solver."""
