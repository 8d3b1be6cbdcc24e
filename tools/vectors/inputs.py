"""The inputs of the vectors for arithmetic and for certificates."""

from collections.abc import Iterator
from dataclasses import replace

from cryptography.hazmat.primitives.asymmetric import ec

import pcert
from pcert import BitmapRange, Countries, Country, Location, Permission, PermissionGroup, PsidRange
from pcert._asn1 import CODEC
from pcert._bench.workloads import rsa_primes
from pcert._crypto.curves import BRAINPOOL256, CERTIFICATE_CURVES, CURVES, P256, Curve, curve_of
from pcert._crypto.linkage import LinkageLayout
from pcert._dot2 import keys
from pcert._dot2.builder import unsigned
from pcert._dot2.certificate import value_of
from pcert._oer.schema import Reference, Value
from pcert._render import jer
from pcert._scms.directory import Identity, Schedule, create_pki
from pcert._typed.structure import to_value
from pcert._vectors.fields import Fields, scalar_hex
from tools.vectors.chains import uncompressed_key
from tools.vectors.seeded import NOW, Seeded
from tools.vectors.verdicts import DETROIT, TRIANGLE

Inputs = Iterator[tuple[str, Fields]]
WEEK = pcert.Validity(Schedule().current_start(NOW), pcert.Duration(169, "hours"))
_TBS = "ToBeSignedCertificate"


def key_fields(key: ec.EllipticCurvePrivateKey) -> Fields:
    return {"curve": curve_of(key).name, "scalar": scalar_hex(key)}


def as_json(value: Value, type_name: str) -> Value:
    return jer.to_json(CODEC.schema, Reference(type_name), value, {})


def pki(curve: Curve = P256, *, compact: bool = False) -> dict[str, Identity]:
    start = NOW.replace(year=2026, month=1, day=1, hour=0)
    return create_pki(start, curve=curve.name, compact=compact, randomness=Seeded(curve.name))


def _issued_by(issuer: pcert.Credential) -> Fields:
    return {
        "issuerOer": issuer.certificate.encoded.hex(),
        "issuerKey": key_fields(keys.as_ecc(issuer.key)),
    }


def _pseudonym(issuer: pcert.Credential, randomness: Seeded) -> pcert.CertificateBuilder:
    return pcert.CertificateBuilder(
        id=pcert.LinkageData(626, randomness.octets(9)),
        craca_id=issuer.certificate.craca_id,
        crl_series=1,
        validity=WEEK,
        app_permissions=[Permission(32)],
    )


def _tbs(builder: pcert.CertificateBuilder, key: keys.PublicKey) -> Value:
    return dict(to_value(unsigned(builder, key)))


def _keyless(builder: pcert.CertificateBuilder) -> Value:
    tbs = _tbs(builder, P256.private_key(1).public_key())
    del tbs["verifyKeyIndicator"]
    return as_json(tbs, _TBS)


def paper_example() -> Inputs:
    aca, randomness = pki()["aca"].credential, Seeded("paper")
    numbers = {"rho": 991, "zeta": 827, "S": 65567, "g": 937, "h": 599, "v": 983}
    yield (
        "ten-bit-primes",
        numbers
        | {"r": [2, 3], "o": [5, 7], "plaintext": 101}
        | _issued_by(aca)
        | {"toBeSigned": [_keyless(_pseudonym(aca, randomness)) for _ in range(2)]},
    )


def rsa_expansion() -> Inputs:
    randomness = Seeded("rsa")
    for bits, primes in rsa_primes().items():
        drawn = {name: [randomness.octets(16).hex() for _ in range(2)] for name in "ro"}
        message = {"message": randomness.octets(16).hex(), "oaepSeed": randomness.octets(32).hex()}
        yield f"rsa-{bits}", primes | drawn | message


def ecc_expansion() -> Inputs:
    randomness = Seeded("ecc")
    for curve in CURVES:
        for purpose, i, j in [("signing", 626, 0), ("signing", 65535, 19), ("encryption", 626, 7)]:
            given = {
                "caterpillar": key_fields(randomness.private_key(curve)),
                "expansionKey": randomness.octets(16).hex(),
                "purpose": purpose,
                "i": i,
                "j": j,
            }
            if purpose == "signing":
                given["c"] = scalar_hex(randomness.private_key(curve))
            yield f"{curve.name}-{purpose}-{i}-{j}", given


def linkage() -> Inputs:
    randomness = Seeded("linkage")
    seeds = {
        "laIds": ["0001", "0002"],
        "initialSeeds": [randomness.octets(16).hex() for _ in range(2)],
    }
    for layout in LinkageLayout:
        for periods, j in [(0, 0), (1, 19), (156, 7), (3, 0x89ABCDEF)]:
            yield (
                f"{layout}-{periods}-{j}",
                {"layout": layout.value, **seeds, "periods": periods, "j": j},
            )


def ecies() -> Inputs:
    randomness = Seeded("ecies")
    for curve in (P256, BRAINPOOL256):
        for size in (4, 16, 131):
            pair = {
                name: key_fields(randomness.private_key(curve))
                for name in ("recipient", "ephemeral")
            }
            sizes = {"aesKey": 16, "p1": 32, "nonce": 12, "plaintext": size}
            yield (
                f"{curve.name}-{size}-bytes",
                pair | {n: randomness.octets(s).hex() for n, s in sizes.items()},
            )


def ecqv() -> Inputs:
    randomness = Seeded("ecqv")
    for curve in (P256, BRAINPOOL256):
        aca = pki(curve)["aca"].credential
        for number in (1, 2):
            yield (
                f"{curve.name}-{number}",
                _issued_by(aca)
                | {
                    "requestKey": key_fields(randomness.private_key(curve)),
                    "k": scalar_hex(randomness.private_key(curve)),
                    "toBeSigned": _keyless(_pseudonym(aca, randomness)),
                },
            )


def certificates() -> Inputs:
    randomness = Seeded("certificates")
    for curve in CERTIFICATE_CURVES:
        parties = pki(curve)
        root, aca = parties["root"].credential, parties["aca"].credential
        tbs = as_json(value_of(root.certificate)["toBeSigned"], _TBS)
        yield f"root-{curve.name}", {"issuerKey": _issued_by(root)["issuerKey"], "toBeSigned": tbs}
        tbs = _tbs(_pseudonym(aca, randomness), randomness.private_key(curve).public_key())
        yield f"pseudonym-{curve.name}", _issued_by(aca) | {"toBeSigned": as_json(tbs, _TBS)}

    issuer, key = pki()["ica"].credential, randomness.private_key(P256).public_key()
    plain = _pseudonym(issuer, randomness)
    for name, fields in forms(randomness).items():
        yield (
            name,
            _issued_by(issuer) | {"toBeSigned": as_json(_tbs(replace(plain, **fields), key), _TBS)},
        )
    tbs = _tbs(plain, key) | uncompressed_key(key)
    yield "uncompressed-key", _issued_by(issuer) | {"toBeSigned": as_json(tbs, _TBS)}


def forms(randomness: Seeded) -> dict[str, Fields]:
    ranges = (
        PsidRange(32),
        PsidRange(38, (b"", b"\x01")),
        PsidRange(36, BitmapRange(b"\x01\xfc", b"\xff\x03")),
    )
    group = bytes.fromhex("0000004d"), randomness.octets(9)
    return {
        "id-name": {"id": "Straßenbake 7"},
        "id-binary": {"id": randomness.octets(8)},
        "id-none": {"id": None},
        "id-group-linkage": {"id": pcert.LinkageData(626, randomness.octets(9), group)},
        "region-circle": {"region": pcert.Circle(DETROIT, 5000)},
        "region-rectangles": {
            "region": pcert.Rectangles(((DETROIT, Location(420_000_000, -829_000_000)),))
        },
        "region-polygon": {"region": TRIANGLE},
        "region-countries": {"region": Countries((Country(124), Country(840)))},
        "region-states": {"region": Countries((Country(840, (6, 26)),))},
        "region-counties": {"region": Countries((Country(840, subregions=((26, (99, 163)),)),))},
        "ssp-opaque": {"app_permissions": [Permission(131, b"\x00\x80"), Permission(2113687)]},
        "ssp-bitmap": {"app_permissions": [Permission(36, b"\x01\xff\xfc", bitmap=True)]},
        "issue-defaults": {"id": "ca", "issue_permissions": [PermissionGroup()]},
        "issue-ranges": {
            "id": "ca",
            "issue_permissions": [PermissionGroup(ranges, 2, -1, enroll=True)],
        },
        "enrollment": {
            "id": None,
            "app_permissions": [],
            "request_permissions": [PermissionGroup(ranges[:1], 0)],
            "can_request_rollover": True,
        },
        "assurance-level": {"assurance_level": 0xE0},
        "encryption-key": {"encryption_key": randomness.private_key(BRAINPOOL256).public_key()},
        "uses-cubk": {"id": "aca", "uses_cubk": True},
    }
