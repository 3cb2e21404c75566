"""Facts about the world that do not come with the user's data."""
