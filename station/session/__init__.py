"""Running a test: the state machine, and what ties it to the devices and the store."""
