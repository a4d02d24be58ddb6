"""The steps of the interior-point method, and of the presolve before it."""
