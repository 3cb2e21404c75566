"""Scoring share forecasts against rules and baselines."""
