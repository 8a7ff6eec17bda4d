"""The jobs ``fit-surface`` and ``study``."""
