"""Test patterns and measuring routines."""
