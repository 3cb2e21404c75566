"""A planner's rules: as limits for the optimizers, and checked apart from them."""
