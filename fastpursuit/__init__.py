"""Fast sparse recovery: given y = Ax + noise with few nonzeros in x, find x."""
