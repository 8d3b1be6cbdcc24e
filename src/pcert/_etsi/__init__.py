"""What the objects of ETSI TS 102 941 and TS 103 097 are."""
