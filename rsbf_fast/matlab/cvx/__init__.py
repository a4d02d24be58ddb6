"""CVX's language: the .m files that record a block, and the Python that rebuilds it as CVXPY's tree."""
