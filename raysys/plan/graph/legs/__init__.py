"""The leg-based graph, in which passengers do not connect."""
