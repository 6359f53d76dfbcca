"""The recurrences, each written once, in the verbs of `_kernels`.

With g the gradient Bᴴ(y − Bx): `top(v, j)` is the set of the j largest entries, `keep` is hard
thresholding, `project` is least squares on a set, and `running` applies the stopping rules.
"""
