"""Growing a support by one column at a time.

`step` and `distances` make one plain step of OLS. The rest takes many steps at once, of OMP or OLS:

- `growth` is the state, and `growing` the loop over `leader` and `sweep`. `observed` stands in for
  the Gram matrix under a mask.
- `forecast` is growth in single precision, and `certificate` proves it.
- `head_start` hands the result to an ordinary run. For a batch, `blocks` and `completion` finish
  it without one.
"""
