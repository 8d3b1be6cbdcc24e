"""Every step from an object to the digest that is signed, for someone debugging a signer."""

from collections.abc import Callable

from pcert._crypto.hashing import ALGORITHMS, digest
from pcert._dot2.canonical import issuer_hash
from pcert._dot2.certificate import Certificate, unchecked
from pcert._dot2.signed import read_signed
from pcert._oer.schema import Value


def signing_steps(value: Value, find: Callable[[bytes], Certificate | None]) -> dict[str, str]:
    """Empty for what is not signed. For an implicit certificate, the last step is ECQV's e."""
    signer: Certificate | bytes | None
    if not isinstance(value, dict):
        return {}
    if "toBeSigned" in value:
        kind, content = value["issuer"]
        hash_name = issuer_hash(value)
        data, signer = unchecked(value).tbs_bytes, None if kind == "self" else content
    elif "protocolVersion" in value and (signed := read_signed(value)):
        kind, content = signed.signer
        hash_name, data = signed.hash_name, signed.data
        signer = unchecked(content[0]) if kind == "certificate" else content
    else:
        return {}

    steps = {"hash": str(hash_name), "data": data.hex()}
    if hash_name not in ALGORITHMS:
        return steps
    steps["H(data)"] = digest(hash_name, data).hex()
    if isinstance(signer, bytes):
        identifier, signer = signer, find(signer)
        if signer is None:
            return steps | {"signer": f"unknown; give certificate {identifier.hex()} with --chain"}
    encoded = signer.canonical if signer else b""
    both = digest(hash_name, data) + digest(hash_name, encoded)
    return steps | {
        "signer": encoded.hex(),
        "H(signer)": digest(hash_name, encoded).hex(),
        "H(H(data) || H(signer))": digest(hash_name, both).hex(),
    }
