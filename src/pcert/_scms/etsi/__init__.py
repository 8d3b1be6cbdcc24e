"""The parties of ETSI TS 102 941. For butterfly keys, the EA and the AA play the RA and the ACA."""
