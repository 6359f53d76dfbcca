"""Verbs that choose columns."""
