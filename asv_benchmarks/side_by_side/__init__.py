"""Compare fastpursuit with its peers: ``python -m asv_benchmarks.side_by_side --help``."""
