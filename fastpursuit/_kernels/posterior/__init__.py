"""What `estimate` needs: a learned prior, and Gaussian posteriors under stand-ins for it."""
