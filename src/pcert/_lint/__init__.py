"""Departures from a profile, and what links pseudonyms. None of it needs a trust anchor."""
