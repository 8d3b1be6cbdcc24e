"""Bounds on untrusted input, each far above anything real."""

MIB = 1 << 20

FILE_SIZE = 16 * MIB  # of what is held whole; logs and captures are streamed
OBJECT_SIZE = 4 * MIB  # a hash CRL of 100,000 entries has 1.5 MB
OBJECTS_PER_FILE = 20_000  # of a type that the user names
TEXT_SIZE = 8 * MIB  # of a text that is read as one, and of one run of data in a longer text
TEXT_LINES = 300_000
EXPANSION_RATIO, FREE_EXPANSION = 500, 32 * MIB  # deflate itself ends at 1032 to 1
CONTAINER_DEPTH = 4
LIST_ELEMENTS = 250_000  # in all the lists of one object together
NESTING = 80  # levels of types that contain themselves; a signed envelope takes five
NESTED_PAYLOADS = 8
XML_ELEMENTS, XML_DEPTH = 500_000, 150
INTEGER_SIZE = 64
EXTENSION_BITS = 1024
CHAIN_LENGTH = 16
PERMISSIONS = 512  # the PSIDs and groups of one certificate together
REGION_PARTS = 256
MIN_RSA_BITS, MAX_RSA_BITS = 1024, 15360
ZIP_ENTRIES = 1024
ZIP_ENTRY_SIZE = 1 * MIB
FRAME_SIZE = 1 * MIB
