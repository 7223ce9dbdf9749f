"""Drivers for the hardware. Nothing here knows of experiments."""
