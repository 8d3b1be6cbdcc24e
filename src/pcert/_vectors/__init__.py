"""Checks conformance vectors: every output must follow from its input."""
