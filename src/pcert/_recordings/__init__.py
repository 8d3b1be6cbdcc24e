"""Judging many objects as a whole."""
