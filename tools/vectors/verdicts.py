"""Objects with one defect each. The verdict and the rule are stated here, not computed."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import pcert
from pcert import BitmapRange, Countries, Country, Location, Permission, PsidRange, Verdict
from pcert import PermissionGroup as Group
from pcert._bench.workloads import published_caterpillar
from pcert._crypto import linkage
from pcert._crypto.aes import xor
from pcert._crypto.curves import P384
from pcert._crypto.hashing import sha256
from pcert._dot2.certificate import value_of
from pcert._dot2.revocation_list import LinkedEntry, LinkedListing, signer_permission
from pcert._dot2dot1.messages import EeRaCertRequest
from pcert._dot2dot1.roles import role_permission
from pcert._vectors.fields import Fields
from pcert.butterfly import rsa
from tools.vectors.chains import DAY, PAYLOAD, TIME32, Chain, days, twin
from tools.vectors.seeded import NOW

US, CANADA = Countries((Country(840),)), Countries((Country(124),))
DETROIT = Location(423_314_000, -830_458_000)
KANSAS, ATLANTIC = Location(385_000_000, -980_000_000), Location(400_000_000, -400_000_000)
TRIANGLE = pcert.Polygon(
    (DETROIT, Location(424_000_000, -830_000_000), Location(423_000_000, -829_000_000))
)
LA_IDS, SEEDS = (b"\x00\x01", b"\x00\x02"), (bytes(range(16)), bytes(range(16, 32)))


class Defect(NamedTuple):
    name: str
    verdict: Verdict
    rule: str | None
    given: Fields


def defects() -> Iterator[Defect]:
    of_certificates = _sound, _encodings, _structure, _trust, _limits
    for group in (*of_certificates, _messages, _headers, _revocation, _escapes, _crls):
        yield from (Defect(*entry) for entry in group())


_Entries = Iterator[tuple[str, Verdict, str | None, Fields]]


def _sound() -> _Entries:
    chain = Chain()
    yield "sound-certificate", Verdict.VALID, None, chain.case(crls=(chain.crl(),))
    yield "sound-message", Verdict.VALID, None, chain.case(chain.message())
    yield "sound-message-implicit", Verdict.VALID, None, chain.case(chain.message(chain.implicit()))
    yield "sound-crl", Verdict.VALID, None, chain.case(chain.crl())
    unknown_addition = chain.resigned(**{"#6": b"\x2a"})
    yield "sound-unknown-addition", Verdict.VALID, None, chain.case(unknown_addition)
    short_bitmap = chain.message(inlineP2pcdRequest=[b"abc"], **{"...": 3})
    yield "sound-short-extension-bitmap", Verdict.VALID, None, chain.case(short_bitmap)


def _encodings() -> _Entries:
    chain = Chain()
    good = chain.leaf.certificate.encoded
    for name, data in {
        "truncated": good[:-1],
        "trailing-byte": good + b"\0",
        "padding-bit-set": b"\x81" + good[1:],
        "long-form-length": good.replace(b"\x04leaf", b"\x81\x04leaf"),
        "version-2": b"\x80\x02" + good[2:],
        "list-of-billions": good.replace(b"\x01\x01\x00\x01\x20", b"\x04\xff\xff\xff\xff"),
    }.items():
        yield name, Verdict.MALFORMED, "encoding", chain.case(data)
    yield "unsecured", Verdict.UNSIGNED, "signed", chain.case(b"\x03\x80\x01\x2a")


def _structure() -> _Entries:
    bad, chain = Verdict.MALFORMED, Chain()
    unsigned = {k: v for k, v in value_of(chain.leaf.certificate).items() if k != "signature"}
    data = pcert.encode(unsigned, "Certificate")
    yield "explicit-without-signature", bad, "certificate-type", chain.case(data)
    for name, point in {"x-only-key": "x-only", "key-off-the-curve": "compressed-y-0"}.items():
        key = "verificationKey", ("ecdsaNistP256", (point, (1).to_bytes(32)))
        yield name, bad, "public-key", chain.case(chain.resigned(verifyKeyIndicator=key))
    yield "no-permissions", bad, "permissions-present", Chain(leaf={"app_permissions": []}).case()
    uneven = BitmapRange(b"\x01", b"\xff\xff")
    twice = {"app_permissions": [Permission(32), Permission(32)]}
    yield "repeated-psid", bad, "repeated-psid", Chain(leaf=twice).case()
    for name, rule, groups in [
        ("two-groups-for-all", "repeated-all", [Group(), Group()]),
        ("negative-range", "negative-chain-length", [Group(), Group((PsidRange(38),), 1, -2)]),
        ("uneven-bitmap-range", "bitmap-length", [Group(), Group((PsidRange(38, uneven),))]),
        ("min-chain-length-0", "min-chain-length", [Group(None, 0, 1)]),
        ("ee-type-empty", "ee-type-empty", [Group(), Group((PsidRange(38),), app=False)]),
    ]:
        yield name, bad, rule, Chain(ca={"issue_permissions": groups}).case()
    yield "no-countries", bad, "region-form", Chain(leaf={"region": Countries(())}).case()
    unsupported = Verdict.UNSUPPORTED_ALGORITHM
    yield (
        "unknown-region-form",
        unsupported,
        "unknown-extension",
        chain.case(chain.resigned(region=("#9", b""))),
    )
    sm2 = "sm2Signature", {"rSig": bytes(32), "sSig": bytes(32)}
    yield "sm2-signature", unsupported, "algorithm", chain.case(chain.altered(signature=sm2))


def _trust() -> _Entries:
    chain, forged = Chain(), Verdict.BAD_SIGNATURE
    yield "missing-issuer", Verdict.MISSING_ISSUER, "issuer-known", chain.case(chainOer=[])
    both = [member.certificate.encoded.hex() for member in (chain.ca, chain.root)]
    yield (
        "untrusted-root",
        Verdict.UNTRUSTED_ROOT,
        "trust-anchor",
        chain.case(trustOer=[], chainOer=both),
    )
    tbs = value_of(chain.leaf.certificate)["toBeSigned"] | {"id": ("name", "leak")}
    yield "altered-name", forged, "signature", chain.case(chain.altered(toBeSigned=tbs))
    yield (
        "signed-over-uncompressed-key",
        forged,
        "signature",
        chain.case(chain.signed_over_uncompressed_key()),
    )
    wrong_hash = chain.altered(issuer=("sha384AndDigest", chain.ca.certificate.hashed_id8))
    yield "issuer-names-wrong-hash", forged, "signature-algorithm", chain.case(wrong_hash)
    yield (
        "implicit-alone",
        Verdict.UNPROVEN,
        "implicit",
        chain.case(chain.implicit().certificate.encoded),
    )
    yield "not-yet-valid", Verdict.NOT_YET_VALID, "validity", chain.case(time32=TIME32 - DAY - 1)
    yield "expired", Verdict.EXPIRED, "validity", chain.case(time32=TIME32 + 6 * DAY)


def _limits() -> _Entries:
    def granting(*groups: Group, wanted: Permission | None = None) -> Fields:
        leaf = {"app_permissions": [wanted]} if wanted else None
        return Chain(ca={"issue_permissions": groups}, leaf=leaf).case()

    outliving = Chain(leaf={"validity": days(-1, 300)}).case()
    yield "outlives-its-issuer", Verdict.BEYOND_VALIDITY, "validity-nesting", outliving
    beyond = Verdict.BEYOND_PERMISSIONS
    not_a_ca = Chain(ca={"issue_permissions": [], "app_permissions": [Permission(32)]})
    yield "issuer-is-no-ca", beyond, "issuer-is-ca", not_a_ca.case()
    yield "psid-not-granted", beyond, "psid", granting(Group((PsidRange(38),)))
    opaque = Group((PsidRange(32, (b"\x01",)),))
    yield (
        "opaque-ssp-not-granted",
        beyond,
        "ssp-range",
        granting(opaque, wanted=Permission(32, b"\x02")),
    )
    yield "omitted-ssp-not-granted", beyond, "ssp-range", granting(opaque)
    yield "all-excludes-a-named-psid", beyond, "ssp-range", granting(Group(), opaque)
    bits = Group((PsidRange(32, BitmapRange(b"\x01\x00", b"\xff\x80")),))
    too_many = Permission(32, b"\x01\x80", bitmap=True)
    yield "bitmap-ssp-not-granted", beyond, "ssp-range", granting(bits, wanted=too_many)
    too_long = Permission(32, b"\x01\x00\xff", bitmap=True)
    yield "bitmap-ssp-too-long", beyond, "ssp-range", granting(bits, wanted=too_long)
    assured = Chain(ca={"assurance_level": 0x20}, leaf={"assurance_level": 0x40})
    yield "assurance-above-the-issuer", beyond, "assurance-level", assured.case()
    wider = Chain(
        root={"issue_permissions": [replace(bits, min_chain_length=2)]},
        ca={"issue_permissions": [Group((PsidRange(32, BitmapRange(b"\x01\x00", b"\xff\x00")),))]},
        leaf={"app_permissions": [Permission(32, b"\x01\x00", bitmap=True)]},
    )
    yield "ca-widens-a-bitmap-range", beyond, "ssp-range", wider.case()
    hidden = Chain(
        root={"issue_permissions": [Group(None, 2), replace(opaque, min_chain_length=2)]}
    )
    yield "ca-all-hides-a-root-restriction", beyond, "ssp-range", hidden.case()
    yield (
        "chain-too-long",
        beyond,
        "chain-length",
        Chain(root={"issue_permissions": [Group()]}).case(),
    )
    yield (
        "chain-too-short",
        beyond,
        "chain-length",
        Chain(root={"issue_permissions": [Group(None, 3, -1)]}).case(),
    )
    yield "app-under-enroll-only", beyond, "ee-type", granting(Group(app=False, enroll=True))
    enrolling = Chain(leaf={"app_permissions": [], "request_permissions": [Group(None, 0)]})
    yield "enrollment-under-app-only", beyond, "ee-type", enrolling.case()

    outside = Verdict.BEYOND_REGION
    yield (
        "other-country",
        outside,
        "region",
        Chain(ca={"region": US}, leaf={"region": CANADA}).case(),
    )
    yield (
        "outside-an-inherited-region",
        outside,
        "region",
        Chain(root={"region": US}, leaf={"region": CANADA}).case(),
    )
    small = Chain(ca={"region": pcert.Circle(DETROIT, 1000)}, leaf={"region": TRIANGLE})
    yield "polygon-outside-a-circle", outside, "region", small.case()
    inland = Chain(ca={"region": US}, leaf={"region": pcert.Circle(KANSAS, 1000)})
    yield "sound-circle-in-a-country", Verdict.VALID, None, inland.case()
    at_sea = Chain(ca={"region": US}, leaf={"region": pcert.Circle(ATLANTIC, 1000)})
    yield "circle-on-the-high-seas", Verdict.UNDECIDED, "region", at_sea.case()


def _messages() -> _Entries:
    chain, now, beyond = Chain(), TIME32 * 10**6, Verdict.BEYOND_PERMISSIONS
    altered = bytearray(chain.message())
    altered[10] ^= 1
    yield "altered-payload", Verdict.BAD_SIGNATURE, "signature", chain.case(bytes(altered))
    yield (
        "unknown-signer-digest",
        Verdict.MISSING_ISSUER,
        "signer-known",
        chain.case(chain.message(digest=True)),
    )
    yield "message-psid-not-granted", beyond, "message-psid", chain.case(chain.message(psid=38))
    early = chain.message(generationTime=now - 2 * DAY * 10**6)
    yield "made-before-its-signer", Verdict.NOT_YET_VALID, "generation-time", chain.case(early)
    yield (
        "expires-before-it-is-made",
        Verdict.MALFORMED,
        "expiry-order",
        chain.case(chain.message(generationTime=now + 2, expiryTime=now + 1)),
    )
    over = chain.message(generationTime=now - 9, expiryTime=now - 1)
    yield "message-expired", Verdict.EXPIRED, "message-expiry", chain.case(over)
    local = Chain(ca={"region": pcert.Circle(DETROIT, 1000)})
    far = local.message(generationLocation={"latitude": 0, "longitude": 0, "elevation": 0})
    yield "made-outside-the-region", Verdict.BEYOND_REGION, "generation-location", local.case(far)

    caterpillar = published_caterpillar(1024)
    (h,) = rsa.cocoon_keys(caterpillar.public, caterpillar.alpha, 1, r=[7])
    holder = chain.leaf_builder.sign(h, chain.ca, randomness=chain.randomness)
    broken = chain.message(pcert.Credential(holder, caterpillar.private_key()))
    yield "rsa-butterfly-signature", Verdict.UNSUPPORTED_ALGORITHM, "broken-rsa", chain.case(broken)

    eca = {"issue_permissions": [Group(enroll=True)], "app_permissions": [role_permission("eca")]}
    enrolled = Chain(
        ca=eca, leaf={"app_permissions": [], "request_permissions": [Group((PsidRange(38),), 0)]}
    )
    unentitled = Chain(ca=eca, leaf={"app_permissions": [role_permission("ee")]})
    tbs = chain.leaf.certificate.to_be_signed.replace(craca_id=bytes(3), crl_series=0)
    body = EeRaCertRequest(generation_time=NOW, tbs_cert=tbs)
    for name, rule, signer in [
        ("request-beyond-enrollment", "psid", enrolled),
        ("request-by-an-application-certificate", "may-request", unentitled),
    ]:
        request = body.sign(signer.leaf, randomness=signer.randomness)
        yield name, beyond, rule, signer.case(request)


def _headers() -> _Entries:
    chain, bad = Chain(), Verdict.MALFORMED
    late = chain.message(expiryTime=(TIME32 + 6 * DAY) * 10**6 + 1)
    yield "expires-after-its-signer", Verdict.BEYOND_VALIDITY, "expiry-nesting", chain.case(late)
    both = chain.message(p2pcdLearningRequest=b"abc", inlineP2pcdRequest=[b"abc"])
    yield "both-p2pcd-requests", bad, "p2pcd-request", chain.case(both)
    strangers = "certificate", [value_of(m.certificate) for m in (chain.leaf, chain.root)]
    yield (
        "signer-list-skips-a-link",
        bad,
        "signer-chain",
        chain.case(chain.spdu(PAYLOAD, strangers)),
    )
    unknown = chain.case(chain.spdu({"extDataHash": ("#9", bytes(32))}))
    yield "unknown-hashed-data", Verdict.UNSUPPORTED_ALGORITHM, "unknown-extension", unknown


def linkage_value(steps: int, j: int, layout: linkage.LinkageLayout) -> bytes:
    shares = (
        linkage.prelinkage_values(la, linkage.advance(la, seed, steps, layout), [j], layout)[0]
        for la, seed in zip(LA_IDS, SEEDS, strict=True)
    )
    return xor(*shares)


def _revocation() -> _Entries:
    chain, revoked = Chain(), Verdict.REVOKED
    yield "revoked-by-hash", revoked, "revocation", chain.case(crls=(chain.listing(chain.leaf),))
    ca_listed = chain.listing(chain.ca)
    yield "issuer-revoked", revoked, "revocation", chain.case(crls=(ca_listed,))
    yield (
        "crl-from-a-non-signer",
        Verdict.UNDECIDED,
        "crl-trust",
        chain.case(crls=(chain.listing(chain.leaf, signer=chain.leaf),)),
    )

    linked = LinkedListing(624, 0, (LinkedEntry(20, LA_IDS, 700, SEEDS),))
    for layout in linkage.LinkageLayout:
        chain = Chain(leaf={"id": pcert.LinkageData(626, linkage_value(2, 19, layout))})
        yield (
            f"revoked-by-linkage-{layout}",
            revoked,
            "revocation",
            chain.case(crls=(chain.crl(linked),)),
        )
    kind, lists = pcert.decode(chain.crl_contents(linked).to_bytes(), "CrlContents")["typeSpecific"]
    lists["groupsSingleSeed"] = [{"iMax": 700, "laId": LA_IDS[0], "linkageSeed": SEEDS[0]}]
    group = (77).to_bytes(4), linkage_value(2, 77, linkage.LinkageLayout.CAMP)
    chain = Chain(leaf={"id": pcert.LinkageData(626, bytes(9), group)})
    yield (
        "crl-with-single-seeds",
        Verdict.UNDECIDED,
        "crl-kind",
        chain.case(crls=(chain.altered_crl(typeSpecific=(kind, lists)),)),
    )
    groups = LinkedListing(624, 0, None, (LinkedEntry(0, LA_IDS, 700, SEEDS),))
    yield "revoked-by-group-linkage", revoked, "revocation", chain.case(crls=(chain.crl(groups),))


def _escapes() -> _Entries:
    chain, revoked = Chain(), Verdict.REVOKED
    listed, mirrored = (chain.listing(chain.leaf),), twin(chain.leaf.certificate).encoded
    yield "sound-twin", Verdict.VALID, None, chain.case(mirrored)
    yield "twin-of-a-revoked-certificate", revoked, "revocation", chain.case(mirrored, crls=listed)
    both = [member.certificate.encoded.hex() for member in (chain.ca, chain.root)]
    low = chain.case(crls=listed, trustOer=both)
    yield "revoked-under-an-anchor-below-the-craca", revoked, "revocation", low
    entry = {"id": chain.leaf.certificate.hashed_id10, "expiry": TIME32 + 6 * DAY}
    older = "fullHashCrl", {"crlSerial": 0, "entries": [entry]}
    listed = (chain.altered_crl(form="CrlContentsBefore2022", typeSpecific=older),)
    yield "revoked-by-a-hash-entry-of-before-2022", revoked, "revocation", chain.case(crls=listed)
    elsewhere = chain.case(crls=(chain.listing(chain.leaf, series=2),))
    yield "listed-in-another-series", Verdict.UNDECIDED, "crl-trust", elsewhere

    large = Chain(curve=P384)
    misnamed = "sha384AndDigest", sha256(large.ca.certificate.canonical)[-8:]
    renamed = large.case(large.altered(issuer=misnamed))
    yield "384-bit-issuer-named-by-sha256", Verdict.BAD_SIGNATURE, "hashed-id", renamed


def _crls() -> _Entries:
    chain, beyond = Chain(), Verdict.BEYOND_PERMISSIONS
    yield "crl-series-not-granted", beyond, "crl-series", chain.case(chain.crl(series=3))
    yield "crl-names-another-craca", beyond, "crl-craca", chain.case(chain.crl(craca_id=bytes(8)))
    no_ssp = Chain(leaf={"app_permissions": [Permission(256)]})
    yield "crl-signer-without-ssp", beyond, "crl-signer", no_ssp.case(no_ssp.crl(None, no_ssp.leaf))
    yield (
        "crl-overdue",
        Verdict.EXPIRED,
        "crl-current",
        chain.case(chain.crl(), time32=TIME32 + 2 * DAY),
    )

    bare = chain.case(chain.crl(LinkedListing(624, 0, None)))
    yield "linkage-crl-without-a-list", Verdict.MALFORMED, "crl-lists", bare
    same_day = chain.case(chain.altered_crl(issueDate=TIME32, nextCrl=TIME32))
    yield "crl-next-not-after-issue", Verdict.MALFORMED, "crl-dates", same_day
    rights = [Permission(35), signer_permission([1], is_craca=True)]
    chain = Chain(root={"app_permissions": rights})
    yield "crl-under-psid-35", Verdict.MALFORMED, "crl-psid", chain.case(chain.altered_crl(35))
