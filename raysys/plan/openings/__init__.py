"""The pairs of airports that a carrier might open."""
