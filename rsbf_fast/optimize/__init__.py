"""`sdr`, `qcqp` and the paper's relaxations: one problem type, its presolve, its solvers and one judge."""
