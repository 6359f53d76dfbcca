"""The ways into a solve: one call, a `Solver`, a batch, a path, or a Gram matrix."""
