"""Whether a certificate is revoked, by the CRLs of IEEE 1609.2 and those of ETSI."""
