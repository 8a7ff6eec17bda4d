"""Which marks of a network move, from its repeated levelling. Lengths are in millimetres, and times in years."""
