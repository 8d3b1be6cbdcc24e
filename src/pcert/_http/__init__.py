"""The REST interface of IEEE 1609.2.1: a server for a PKI's folder, and a device's client."""
