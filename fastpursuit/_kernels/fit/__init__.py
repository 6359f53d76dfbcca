"""Verbs that fit y on chosen columns."""
