"""Flights that users hand in: their own plan, or their rivals' moves."""
