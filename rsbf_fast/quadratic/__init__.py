"""`qcqp`: quadratic programs in a vector, lifted into the SDP or posed as cone programs."""
