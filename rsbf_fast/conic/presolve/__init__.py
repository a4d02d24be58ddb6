"""Exact changes of a cone program's form. Each is a function from a `Program` to a `Reduced`."""
