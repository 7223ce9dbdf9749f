"""A whole bench with simulated hardware and viewers, around the real daemon."""
