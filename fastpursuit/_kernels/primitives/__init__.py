"""Loops over plain arrays, which know nothing of a solve."""
