"""Checks conformance vectors, exports them, and runs them on another implementation."""
