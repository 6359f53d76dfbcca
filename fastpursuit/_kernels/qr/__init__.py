"""Incremental QR: the factorisation of a changing set of columns."""
