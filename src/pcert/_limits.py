"""Bounds on untrusted input, each far above anything real. docs/limits.md gives the reasons."""

MIB = 1 << 20

FILE_SIZE = 16 * MIB
OBJECT_SIZE = 4 * MIB
OBJECTS_PER_FILE = 20_000
TEXT_SIZE = 8 * MIB
TEXT_LINES = 300_000
LIST_ELEMENTS = 250_000  # in all the lists of one object together
NESTING = 80  # levels of types that contain themselves; a signed envelope takes five
NESTED_PAYLOADS = 8
INTEGER_SIZE = 64
EXTENSION_BITS = 1024
CHAIN_LENGTH = 16
PERMISSIONS = 512  # the PSIDs and groups of one certificate together
REGION_PARTS = 256
MIN_RSA_BITS, MAX_RSA_BITS = 1024, 15360
ZIP_ENTRIES = 1024
ZIP_ENTRY_SIZE = 1 * MIB
FRAME_SIZE = 1 * MIB
