"""IEEE 1609.2: certificates, signed and encrypted data, CRLs, and the rules of a chain."""
