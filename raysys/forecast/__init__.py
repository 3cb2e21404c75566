"""Passengers on a published schedule, 1 to 12 months after the data's end."""
