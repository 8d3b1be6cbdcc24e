"""What users bring. It is read in three stages, and no stage calls an earlier one.

1. `containers` opens gzip, zips and captures.
2. `text/` finds the bytes that text spells out, and `frames/` those that a frame carries.
   `binary` and `traffic` choose between their readers, for some bytes and for a captured frame.
3. `objects/` finds the certificates and messages in bytes.

Bytes that turn out to be a container again are handed back up, as an item.
"""
