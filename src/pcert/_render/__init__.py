"""Turns values into text for a person, or into JSON, XER and value notation."""
