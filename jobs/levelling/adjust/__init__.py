"""The job ``adjust``."""
