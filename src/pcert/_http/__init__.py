"""A US or a European PKI over HTTP: a server for its folder, and a device's client."""
