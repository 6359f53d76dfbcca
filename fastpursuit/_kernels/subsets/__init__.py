"""Searches among sets of columns, which judge a set by the residual of its fit."""
