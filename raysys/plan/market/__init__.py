"""The market that is planned, and the passengers that flights win in it."""
