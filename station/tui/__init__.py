"""The technician's screen. It is only a client of the control API."""
