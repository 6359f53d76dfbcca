"""Whole solves, each one compiled call."""
