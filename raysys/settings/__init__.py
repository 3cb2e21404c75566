"""Everything a user can set. Nothing here imports anything heavy."""
