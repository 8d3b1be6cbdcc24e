"""The way from a certificate to its root, and the rules between the certificates on it."""
