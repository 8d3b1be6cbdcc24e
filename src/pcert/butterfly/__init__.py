"""The arithmetic of the two butterfly schemes, side by side.

In both, a device makes one caterpillar key, the RA expands it into cocoon keys, and the ACA turns
each cocoon key into the butterfly key that it certifies.

`ecc` is the scheme of IEEE 1609.2.1. `rsa` is a published alternative, and it is broken.
"""
