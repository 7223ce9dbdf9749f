"""Votes as files."""
