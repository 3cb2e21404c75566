"""Checking a finished plan against the rules, with none of the optimizers' code."""
