"""Fitting on Ray: tasks for the shards, Tune for the searches, and Train for the nets."""
