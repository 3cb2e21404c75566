"""Checking the response, and a plan, against what was flown later."""
