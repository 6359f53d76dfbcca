"""Benchmarks: the asv suite (``bench_*``) and the comparison with peers (``side_by_side``)."""
