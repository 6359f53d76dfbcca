"""What the asv suite and the comparisons share: problems, peers, timing and tables."""
