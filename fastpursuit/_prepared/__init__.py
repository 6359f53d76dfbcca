"""What is made once for a matrix, and shared by its solves."""
