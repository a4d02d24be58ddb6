"""The signal model: problems, their uncertainty sets and rates, and the random numbers that draw them."""
