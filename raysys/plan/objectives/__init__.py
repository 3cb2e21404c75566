"""What the optimizers climb, whichever graph computes it."""
