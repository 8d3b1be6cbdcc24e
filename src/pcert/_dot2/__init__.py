"""What the objects of IEEE 1609.2 are: certificates, signed and encrypted data, and CRLs."""
