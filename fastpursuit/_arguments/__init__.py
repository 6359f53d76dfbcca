"""Callers' arrays, matrices and options, checked once on their way in."""
