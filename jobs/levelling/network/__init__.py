"""What the levelling jobs share: a network as it was in a revision, and the reduction of its sections."""
