"""Finds the bytes that text spells out. Start with `reading.py`."""
