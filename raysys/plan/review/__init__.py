"""What is said of a finished plan."""
