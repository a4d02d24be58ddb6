"""Checks on what users give, the limits on its size, and the errors and notes that they get back."""
