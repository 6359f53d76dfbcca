"""The compiled verbs in which the recurrences are written, and the workspace that they share."""
