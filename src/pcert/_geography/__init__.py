"""Regions on the earth: whether one is valid, and whether it holds another."""
