"""Opens the key files that a verb's options name."""

from collections.abc import Sequence

from cryptography.hazmat.primitives.asymmetric import ec

from pcert._cli import console, loading, passphrases
from pcert._crypto.curves import Curve, curve_of
from pcert._dot2.certificate import Certificate, Credential
from pcert._dot2.keys import PrivateKey, PublicKey, is_pair
from pcert._errors import InputError, ParameterError
from pcert._storage.keyfiles import read_key, read_public_keys


def public_key(name: str, curve: Curve | None = None) -> ec.EllipticCurvePublicKey:
    key, *others = read_public_keys(name, passphrases.for_reading, curve)
    for other in others:
        console.warn(
            f"{name}: the point is taken to be on {curve_of(key).name}. If it is on "
            f"{curve_of(other).name}, write that name and a space before its hex"
        )
    return key


def verification_key(certificate: Certificate, chain: Sequence[str]) -> PublicKey | None:
    """None for an implicit certificate whose issuer is not in the chain."""
    if not certificate.implicit:
        return certificate.public_key()
    issuers = (c for c in loading.certificates(chain) if c.hashed_id8 == certificate.issuer_id)
    return next((certificate.public_key(issuer) for issuer in issuers), None)


def credential(certificate_file: str, key_file: str, chain: Sequence[str] = ()) -> Credential:
    certificate = loading.certificate(certificate_file)
    public = verification_key(certificate, chain)
    return Credential(certificate, matching_key(key_file, [public] if public else [], certificate))


def matching_key(key_file: str, owners: Sequence[PublicKey], holder: object) -> PrivateKey:
    if key_file == "-":
        raise ParameterError("a key is read from a file, not from standard input")
    key = read_key(key_file, passphrases.for_reading, owners=owners)
    if owners and not any(is_pair(public, key) for public in owners):
        raise InputError(f"{key_file} is not a private key of {holder}")
    return key
