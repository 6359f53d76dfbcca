"""B, the scaled matrix: its products, columns and Gram entries, for each form of A."""
