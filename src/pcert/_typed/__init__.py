"""Frozen classes over plain values, with conversions derived from annotations and the schema.

    class RaEeCertAck(Structure):          # the ASN.1 type of that name
        request_hash: bytes                # its member requestHash
        first_i: int | None = None         # an OPTIONAL member
        next_dl_time: datetime             # a Time32, by what `converts` was told of that type

An object is its plain value, so it keeps unknown extensions and the bytes that it came from. A
field is converted when it is first read, and only then can it turn out to be unsupported.
"""
