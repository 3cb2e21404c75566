"""A small net for each route, and its training."""
