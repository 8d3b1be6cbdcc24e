"""The PSIDs (ITS-AIDs) and other numbers that are ETSI's."""

CRL, REQUEST, CTL = 622, 623, 624
MANAGEMENT = (CRL, REQUEST, CTL)  # under these a PKI signs its own messages
MISBEHAVIOUR_AUTHORITY = 1622
OF_AUTHORITIES = (*MANAGEMENT, MISBEHAVIOUR_AUTHORITY)
CONTRIBUTOR = 2  # the number under which ETSI defines header extensions
ALL = frozenset({36, 37, *range(137, 142), *MANAGEMENT, 637, 638, 639, 1618, 1619, 1622, 540801})
