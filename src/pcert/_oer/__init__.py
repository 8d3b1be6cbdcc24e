"""Canonical OER (ITU-T X.696), driven by a schema. Knows nothing of V2X."""
