"""Choosing the lines to level next."""
