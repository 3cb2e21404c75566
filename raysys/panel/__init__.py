"""The panel: one row per month, route and carrier, joined from the sources."""
