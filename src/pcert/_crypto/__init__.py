"""Primitives on bytes, integers and keys. Knows nothing of ASN.1."""
