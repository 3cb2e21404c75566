"""The frequency-to-influence graph: a carrier's passengers as a function of its flights."""
