"""The course of a run: its start, its stopping rules, its end and its answer."""
