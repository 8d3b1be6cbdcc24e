"""Judges certificates, messages and lists. Start with `verifier.py`."""
