"""The job ``loops``."""
