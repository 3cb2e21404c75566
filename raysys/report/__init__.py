"""What a run leaves for people and for scripts."""
