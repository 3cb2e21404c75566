"""Speed, memory and plan quality, measured on simulated data."""
