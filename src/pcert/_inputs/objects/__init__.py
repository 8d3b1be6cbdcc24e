"""Finds the objects in bytes, and the payloads in objects."""
