"""Every step from an object to the digest that is signed, for someone debugging a signer."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress

from pcert._crypto.hashing import ALGORITHMS, digest
from pcert._dot2.canonical import issuer_hash
from pcert._dot2.certificate import Certificate, unchecked
from pcert._dot2.messages import Spdu
from pcert._dot2dot1.pdu import signed_part
from pcert._errors import PcertError
from pcert._inputs.objects.payloads import enclosed_certificates
from pcert._oer.schema import Value
from pcert._recent import Recent
from pcert._render.shown import Shown
from pcert._typed.structure import from_value


def with_steps(objects: Iterable[Shown], given: Iterable[Certificate]) -> Iterator[Shown]:
    """A signer is looked for among those `given`, and among the certificates shown before."""
    known = {certificate.hashed_id8: certificate for certificate in given}
    heard: Recent[bytes, Certificate] = Recent()
    for shown in objects:
        for certificate in map(unchecked, enclosed_certificates(shown.value)):
            heard.put(certificate.hashed_id8, certificate)
        steps = signing_steps(shown.value, lambda id8: known.get(id8) or heard.get(id8))
        yield shown._replace(steps=steps)


def signing_steps(value: Value, find: Callable[[bytes], Certificate | None]) -> dict[str, str]:
    """Empty for what is not signed. For an implicit certificate, the last step is ECQV's e."""
    signer: Certificate | bytes | None
    if not isinstance(value, dict):
        return {}
    if "toBeSigned" in value:
        kind, content = value["issuer"]
        hash_name = issuer_hash(value)
        data, signer = unchecked(value).tbs_bytes, None if kind == "self" else content
    elif "protocolVersion" in value and (signed := _signed_part(value)):
        hash_name, data, signer = signed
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


def _signed_part(value: Value) -> tuple[str, bytes, Certificate | bytes | None] | None:
    with suppress(PcertError):
        if signed := signed_part(from_value(Spdu, value)):
            signer = signed.signer
            first = signer if signer is None or isinstance(signer, bytes) else signer[0]
            return signed.hash_name, signed.tbs_bytes, first
    return None
