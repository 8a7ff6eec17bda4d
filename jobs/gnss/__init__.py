"""The job ``adjust-gnss``."""
