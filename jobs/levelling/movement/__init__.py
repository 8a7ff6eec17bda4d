"""The job ``movement``: which marks move, from levelling that was repeated."""
