"""Finding out what is in the clips."""
