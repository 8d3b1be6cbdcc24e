"""`pcert issue`: every party run in turn, for one device or for a fleet."""
