"""The demo: Norway's levelling network, from the published tables."""

LOCK = "SELECT pg_advisory_lock(20009, 1)"
"""A second demo at the same time waits for this, and then finds the work done."""
