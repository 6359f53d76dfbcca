"""Benchmarks.

- ``bench_*.py`` is the asv suite, which compares one commit with another. asv names each benchmark
  after its module, so moving one of these cuts it off from its history.
- ``side_by_side`` races fastpursuit against other libraries.
- ``recovery`` measures what `recover` recovers, beside other methods.
- ``shared`` holds the problems, peers, timing and tables that these use.
"""
