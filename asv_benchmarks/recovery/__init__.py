"""Measure rates of recovery and errors: ``python -m asv_benchmarks.recovery --help``."""
