"""The look that all plots share, and the plot of one design."""
