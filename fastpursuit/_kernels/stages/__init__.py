"""What a solve in stages needs: a choice of size, whitening and priors."""
