"""The PSIDs (ITS-AIDs) that ETSI has defined."""

CRL, REQUEST, CTL = 622, 623, 624
MANAGEMENT = (CRL, REQUEST, CTL)  # under these a PKI signs its own messages
MISBEHAVIOUR_AUTHORITY = 1622
ALL = frozenset({36, 37, *range(137, 142), *MANAGEMENT, 637, 638, 639, 1618, 1619, 1622, 540801})
