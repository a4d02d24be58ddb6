"""One file for each way to choose (w, q), and the calls that run them."""
