"""Drafting the next migration, in a checkout."""
