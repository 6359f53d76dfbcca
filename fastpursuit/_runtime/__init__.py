"""Building and running one workspace, and what its kernels call back."""
