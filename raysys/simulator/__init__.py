"""A simulated market with a hidden true share function."""
