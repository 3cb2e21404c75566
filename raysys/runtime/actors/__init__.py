"""Planning on the graph actors."""
