"""The work that is timed, through the functions that the parties call."""

import json
import os
from collections.abc import Callable
from datetime import UTC, datetime
from functools import cache
from typing import NamedTuple

from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding

from pcert._bundled import bundled
from pcert._crypto import ecdsa, ecies
from pcert._crypto.curves import CERTIFICATE_CURVES, P192, P224, P256, P384, P521, Curve
from pcert._crypto.randomness import SYSTEM
from pcert._dot2.builder import CertificateBuilder
from pcert._dot2.keys import PublicKey
from pcert._dot2.permissions import Permission
from pcert._dot2.time import Duration, Validity
from pcert._dot2.unsigned import LinkageData
from pcert._scms.directory import create_pki
from pcert._storage.files import read_file
from pcert._vectors.fields import Fields, rsa_caterpillar
from pcert.butterfly import ecc, rsa

BATCH = 20
EXPERIMENTS = {
    "1 cocoon key": 1,
    "1 butterfly key": 1,
    f"{BATCH} cocoon keys": BATCH,
    f"{BATCH} butterfly keys": BATCH,
}
OPERATIONS = ("key generation", "sign", "verify", "encrypt", "decrypt")
_MESSAGE, _AES_KEY, _P1 = os.urandom(64), os.urandom(16), os.urandom(32)


class Strength(NamedTuple):
    bits: int
    rsa_bits: int
    curve: Curve
    paper_ratios: tuple[int, int, int, int]  # ECC time over RSA time, in the four experiments


STRENGTHS = (
    Strength(80, 1024, P192, (4687, 1473, 2864, 1415)),
    Strength(112, 2048, P224, (4728, 2752, 3097, 2258)),
    Strength(128, 3072, P256, (4178, 2234, 3625, 2067)),
    Strength(192, 7680, P384, (5871, 2037, 5364, 2597)),
    Strength(256, 15360, P521, (5397, 2273, 5602, 2890)),
)


class Workloads(NamedTuple):
    work: dict[str, Callable[[], object]]  # by the names in EXPERIMENTS and OPERATIONS
    certificate_size: int | None


def rsa_primes() -> dict[str, Fields]:
    """By the size of the modulus."""
    return dict(json.loads(read_file(bundled("vectors") / "keys" / "rsa-test-primes.json")))


@cache
def published_caterpillar(bits: int) -> rsa.Caterpillar:
    """From the bundled test primes, because the largest keys take minutes to make."""
    return rsa_caterpillar(rsa_primes()[str(bits)])


def ecc_workloads(curve: Curve) -> Workloads:
    def generate() -> list[ecc.Caterpillar]:
        return [ecc.generate_caterpillar(curve.name, purpose) for purpose in ecc.Purpose]

    signing, encryption = (caterpillar.public() for caterpillar in generate())
    cocoons = ecc.cocoon_keys(signing, 0, range(BATCH))

    def expand(count: int) -> object:
        return [ecc.cocoon_keys(public, 0, range(count)) for public in (signing, encryption)]

    key, ephemeral = SYSTEM.private_key(curve), SYSTEM.private_key(curve)
    public, v, hash_name = key.public_key(), ephemeral.public_key(), curve.hash_name
    signature = ecdsa.sign(key, _MESSAGE, hash_name, SYSTEM)
    wrapped = ecies.wrap(_AES_KEY, public, _P1, ephemeral)
    work: list[Callable[[], object]] = [
        lambda: expand(1),
        lambda: ecc.butterfly_key(cocoons[0]),
        lambda: expand(BATCH),
        lambda: [ecc.butterfly_key(cocoon) for cocoon in cocoons],
        generate,
        lambda: ecdsa.sign(key, _MESSAGE, hash_name, SYSTEM),
        lambda: ecdsa.holds(public, *signature, _MESSAGE, hash_name),
        lambda: ecies.wrap(_AES_KEY, public, _P1, SYSTEM.private_key(curve)),
        lambda: ecies.unwrap(v, *wrapped, key, _P1),
    ]
    return _named(work, _certificate_size(public) if curve in CERTIFICATE_CURVES else None)


def rsa_workloads(bits: int) -> Workloads:
    caterpillar = published_caterpillar(bits)
    public, alpha, beta = caterpillar.public, caterpillar.alpha, caterpillar.beta
    cocoons = rsa.cocoon_keys(public, alpha, BATCH)
    first, (h,) = cocoons[:1], rsa.butterfly_keys(cocoons[:1], beta)
    key, sha256 = caterpillar.private_key(), hashes.SHA256()
    signature = key.sign(_MESSAGE, padding.PKCS1v15(), sha256)
    wrapped, oaep = rsa.encrypt(h, _AES_KEY, _P1), padding.OAEP(padding.MGF1(sha256), sha256, _P1)
    work: list[Callable[[], object]] = [
        lambda: rsa.cocoon_keys(public, alpha, 1),
        lambda: rsa.butterfly_keys(first, beta),
        lambda: rsa.cocoon_keys(public, alpha, BATCH),
        lambda: rsa.butterfly_keys(cocoons, beta),
        lambda: rsa.generate_caterpillar(bits),
        lambda: key.sign(_MESSAGE, padding.PKCS1v15(), sha256),
        lambda: rsa.signature_holds(h, signature, _MESSAGE),
        lambda: rsa.encrypt(h, _AES_KEY, _P1),
        lambda: key.decrypt(wrapped, oaep),
    ]
    return _named(work, _certificate_size(h))


def _named(work: list[Callable[[], object]], size: int | None) -> Workloads:
    return Workloads(dict(zip([*EXPERIMENTS, *OPERATIONS], work, strict=True)), size)


def _certificate_size(key: PublicKey) -> int:
    """An explicit pseudonym for one PSID, under a P-256 ACA."""
    aca = create_pki(datetime(2025, 1, 1, tzinfo=UTC))["aca"].credential
    builder = CertificateBuilder(
        id=LinkageData(0, bytes(9)),
        validity=Validity(aca.certificate.validity.start, Duration(169, "hours")),
        app_permissions=[Permission(32)],
    )
    return len(builder.sign(key, aca).encoded)
