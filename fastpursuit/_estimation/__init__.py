"""`estimate`: the posterior mean of x, under a prior that is learned from y.

`runner` sends a problem to `small` or to `large`. Both run `propagation`, check it on rows that it
has not seen, and fall back where it fails. `sparse_fits` asks `recover` whether x is sparse.
"""
