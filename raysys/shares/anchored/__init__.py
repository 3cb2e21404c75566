"""The default share model."""
