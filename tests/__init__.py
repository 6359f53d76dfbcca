"""The tests, in folders that mirror the package's.

They share `problems` and `hard_problems` (seeded inputs), `probes` (what a solve costs),
`compiled_loops` (users' compiled code) and `reference` (each recurrence in literal NumPy).
`release` holds what a release wrote and named, which must keep working.
"""
