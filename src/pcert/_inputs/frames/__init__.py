"""Finds what a frame carries."""
