"""The job ``adjust-kinematic``."""
