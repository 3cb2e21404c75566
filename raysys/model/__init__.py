"""The share model and the forecast together, with the data that they need."""
