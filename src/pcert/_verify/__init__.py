"""Judges certificates, messages and lists. It opens no file, reads no clock and prints nothing."""
