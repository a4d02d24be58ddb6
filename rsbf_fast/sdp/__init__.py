"""The paper's SDPs and `sdr`'s: how they are posed, two solvers, one certificate, and rank-one recovery."""
