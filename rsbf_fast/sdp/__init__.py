"""The SDPs P1.7, P2.4 and P2.6: two solvers, one certificate, and rank-one recovery."""
