"""How vectors write bytes, numbers and keys: as lower-case, big-endian hex."""

from typing import Any, TypeAlias

from cryptography.hazmat.primitives.asymmetric import ec

from pcert._asn1 import CODEC
from pcert._crypto.curves import Curve, curve_named, curve_of, scalar_of
from pcert._crypto.randomness import Randomness
from pcert._dot2.certificate import Certificate, unchecked
from pcert._dot2.keys import PrivateKey, number_bytes
from pcert._oer.schema import Reference, Value
from pcert._render import jer
from pcert.butterfly import rsa

Fields: TypeAlias = dict[str, Any]
RSA_PRIMES = ("rho", "zeta", "g", "h", "v")


def number(digits: str) -> int:
    return int.from_bytes(bytes.fromhex(digits))


def hex_of(value: int) -> str:
    return number_bytes(value).hex()


def certificate(digits: str) -> Certificate:
    return unchecked(CODEC.decode(bytes.fromhex(digits), "Certificate"))


def ecc_key(fields: Fields) -> ec.EllipticCurvePrivateKey:
    return curve_named(fields["curve"]).private_key(number(fields["scalar"]))


def private_key(fields: Fields) -> PrivateKey:
    return ecc_key(fields) if "curve" in fields else rsa_caterpillar(fields).private_key()


def rsa_caterpillar(fields: Fields) -> rsa.Caterpillar:
    return rsa.caterpillar_from_primes(*(number(fields[name]) for name in RSA_PRIMES))


def scalar_hex(key: ec.EllipticCurvePrivateKey) -> str:
    return scalar_of(key).to_bytes(curve_of(key).size).hex()


def from_json(item: Any, type_name: str) -> Value:
    return jer.from_json(CODEC.schema, Reference(type_name), item, {})


class Scripted(Randomness):
    """Hands out a vector's draws in order, and signs as RFC 6979 does."""

    deterministic_signatures = True

    def __init__(self, *draws: bytes) -> None:
        self._draws = list(draws)

    def octets(self, count: int) -> bytes:
        return self._draws.pop(0)

    def private_key(self, curve: Curve) -> ec.EllipticCurvePrivateKey:
        return curve.private_key(int.from_bytes(self._draws.pop(0)))
