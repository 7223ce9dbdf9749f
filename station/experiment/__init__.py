"""What is to be shown, in which order, and what is asked."""
