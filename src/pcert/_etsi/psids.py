"""The PSIDs under which an ETSI PKI signs its own messages."""

CRL, REQUEST, CTL = 622, 623, 624
MANAGEMENT = (CRL, REQUEST, CTL)
