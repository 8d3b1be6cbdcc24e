"""The parties of IEEE 1609.2.1, and under `etsi` those of ETSI TS 102 941."""
