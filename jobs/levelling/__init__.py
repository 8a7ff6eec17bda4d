"""The jobs on levelled networks."""
