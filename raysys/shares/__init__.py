"""Models of how a route's passengers divide among its carriers."""
