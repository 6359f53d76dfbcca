"""Reading a problem from files, and writing its answer."""
