from pathlib import Path

import pytest

import pcert
from pcert import Verdict
from pcert._crypto import ecqv
from pcert._crypto.curves import P256
from pcert._crypto.hashing import sha256
from pcert._crypto.randomness import SYSTEM
from pcert._dot2 import keys
from pcert._dot2.builder import issue_implicit, unsigned
from pcert._dot2.certificate import ecqv_hash
from pcert._vectors.fields import certificate
from tests.support.verifying import verifier_of
from tools.vectors.chains import Chain, uncompressed_key
from tools.vectors.seeded import NOW
from tools.vectors.verdicts import DETROIT, defects

DEFECTS = {defect.name: defect for defect in defects()}


def judge(name):
    given = DEFECTS[name].given
    verifier = pcert.Verifier(
        trust=map(certificate, given["trustOer"]),
        chain=map(certificate, given["chainOer"]),
        crls=map(bytes.fromhex, given["crlsOer"]),
    )
    return verifier.check(bytes.fromhex(given["objectOer"]), at=pcert.from_time32(given["time32"]))


@pytest.mark.parametrize("name", DEFECTS)
def test_each_defect_breaks_its_own_rule_and_no_other(name):
    defect, report = DEFECTS[name], judge(name)
    assert report.verdict is defect.verdict
    assert {finding.rule for finding in report.findings} == {defect.rule} - {None}
    assert report.reason.endswith(f"[{defect.rule}]" if defect.rule else "valid")


def test_every_verdict_has_a_case():
    assert {defect.verdict for defect in DEFECTS.values()} == set(Verdict)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("psid-not-granted", ["'leaf'", "under 'ca'", "PSID 32", "[38]"]),
        ("chain-too-long", ["'ca'", "under 'root'", "length 2", "granted for 1"]),
        ("expired", ["'leaf'", "ended 2027-01-12 12:00:00 UTC"]),
        ("outside-an-inherited-region", ["Canada", "'root'", "United States"]),
        ("issuer-revoked", ["certificate 'ca'", "series 2"]),
        ("signed-over-uncompressed-key", ["sha256(sha256(as-sent tbs)||sha256(signer))"]),
    ],
)
def test_a_reason_has_the_link_and_the_values(name, words):
    assert [word for word in words if word not in judge(name).reason] == []


def uncompressed(chain):
    tbs = pcert.decode(chain.leaf.certificate.encoded, "Certificate")["toBeSigned"]
    return chain.altered(toBeSigned=tbs | uncompressed_key(chain.leaf.certificate.public_key()))


@pytest.mark.parametrize(
    "make",
    [
        lambda chain: chain.leaf.certificate.encoded,
        uncompressed,
        lambda chain: chain.message(),
        lambda chain: chain.message(chain.implicit(), inlineP2pcdRequest=[b"abc"], **{"...": 3}),
        lambda chain: chain.crl(),
    ],
    ids=["certificate", "uncompressed key", "message", "implicit signer", "CRL"],
)
def test_no_single_bit_change_verifies(make):
    """Every bit is tried. Only the tag of r may change: x-only and compressed mean the same."""
    chain = Chain()
    data, verifier = make(chain), verifier_of(chain)
    assert verifier.check(data, at=NOW).valid
    survivors = set()
    for bit in range(8 * len(data)):
        changed = (int.from_bytes(data) ^ 1 << bit).to_bytes(len(data))
        if verifier.check(changed, at=NOW).valid:
            position = len(data) - 1 - bit // 8
            survivors.add((data[position - 1 : position + 1], changed[position]))
    assert survivors == {(b"\x80\x80", 0x82)}


def test_verify_raises_with_the_report():
    with pytest.raises(pcert.VerificationError, match="untrusted root") as caught:
        pcert.Verifier().verify(Chain().root.certificate.encoded, at=NOW)
    assert not caught.value.report


def test_a_digest_resolves_from_an_earlier_message():
    chain = Chain()
    verifier, short = verifier_of(chain), chain.message(digest=True)
    assert verifier.check(short, at=NOW).verdict is Verdict.MISSING_ISSUER
    verifier.verify(chain.message(), at=NOW)
    assert verifier.check(short, at=NOW).valid


def test_a_heard_issuer_completes_a_path_but_gets_no_trust():
    chain = Chain(ca={"app_permissions": [pcert.Permission(32)]})
    verifier, leaf = pcert.Verifier(), chain.leaf.certificate.encoded
    assert len(verifier.check(leaf, at=NOW).chain) == 1
    verifier.check(chain.message(chain.ca), at=NOW)
    verifier.check(chain.crl(), at=NOW)
    report = verifier.check(leaf, at=NOW)
    assert (len(report.chain), report.verdict) == (3, Verdict.UNTRUSTED_ROOT)


def test_signature_only_ignores_time_and_trust_but_needs_the_key():
    chain = Chain(leaf={"validity": pcert.Validity(0, pcert.Duration(1, "hours"))})
    leaf = chain.leaf.certificate
    assert pcert.Verifier(chain=[chain.ca.certificate]).check_signature(leaf.encoded).valid
    assert (
        pcert.Verifier(trust=[leaf]).check_signature(leaf.encoded).verdict is Verdict.MISSING_ISSUER
    )


def test_a_chain_past_the_limit_is_refused():
    chain = Chain()
    links = [chain.ca]
    for _ in range(16):
        links.append(chain.issue(chain.leaf_builder, links[-1]))
    verifier = pcert.Verifier(chain=[link.certificate for link in links])
    assert "limit of 16" in verifier.check(links[-1].certificate.encoded, at=NOW).reason


def test_too_many_permissions_are_refused():
    chain = Chain(leaf={"app_permissions": [pcert.Permission(psid) for psid in range(513)]})
    assert "limit of 512" in verifier_of(chain).check(chain.leaf.certificate.encoded, at=NOW).reason


def test_a_bitmap_that_was_shortened_after_signing_is_named():
    chain = Chain(leaf={"uses_cubk": True})
    tbs = pcert.decode(chain.leaf.certificate.encoded, "Certificate")["toBeSigned"]
    report = verifier_of(chain).check(chain.altered(toBeSigned=tbs | {"...": 2}), at=NOW)
    assert report.verdict is Verdict.BAD_SIGNATURE
    assert "tbs with a full extension bitmap" in report.reason


def test_the_truncated_ecqv_hash_is_named():
    chain, request = Chain(), SYSTEM.private_key(P256)
    point, k = keys.as_point(request.public_key()), SYSTEM.private_key(P256)

    class OneKey(pcert.Randomness):
        def private_key(self, curve):
            return k

    made, _ = issue_implicit(unsigned(chain.leaf_builder, point), point, chain.ca, OneKey())
    e = ecqv_hash(made, chain.ca.certificate) >> 1
    key = ecqv.private_key(e, request, ecqv.contribution(e, k, chain.ca.key))
    report = verifier_of(chain).check(chain.message(pcert.Credential(made, key)), at=NOW)
    assert (report.verdict, "255 bits" in report.reason) == (Verdict.BAD_SIGNATURE, True)


@pytest.mark.parametrize(
    "payload", [{"omitted": None}, {"extDataHash": ("sha256HashedData", sha256(b"big"))}]
)
def test_a_detached_payload_is_checked(payload):
    chain = Chain()
    message = chain.spdu(payload, after=sha256(b"big") * ("omitted" in payload))
    verifier = verifier_of(chain)
    assert verifier.check(message, at=NOW, detached=b"big").valid
    assert verifier.check(message, at=NOW, detached=b"bug").verdict is Verdict.BAD_SIGNATURE
    without = verifier.check(message, at=NOW)
    assert "not given" in without.reason + "".join(without.notes)


def test_the_report_holds_the_message():
    chain = Chain()
    verifier, data = verifier_of(chain), chain.message()
    message = verifier.verify(data, at=NOW).message
    assert (message.payload, message.psid, message.to_bytes()) == (sha256(b"payload"), 32, data)
    assert verifier.verify(message, at=NOW).message is message
    assert verifier.check_signature(data).message == message
    assert pcert.Verifier().check(chain.message(digest=True), at=NOW).message.psid == 32
    assert verifier.verify(chain.leaf.certificate, at=NOW).message is None


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda c: pcert.Verifier(trust=[c.root.certificate.encoded]), "trust"),
        (lambda c: pcert.Verifier(chain=c.ca.certificate), "chain"),
        (lambda c: pcert.Verifier(crls=c.crl()), "crls"),
        (lambda c: pcert.Verifier(signer_keys=[c.leaf.key]), "signer_keys"),
        (lambda c: pcert.Verifier(waive="region"), "waive"),
        (lambda c: pcert.Verifier().check(Path("message.oer"), at=NOW), "data"),
        (lambda c: pcert.Verifier().verify(c.message(), at=NOW.date()), "at"),
        (lambda c: pcert.Verifier().check_signature(c.message(), detached="text"), "detached"),
    ],
)
def test_a_wrong_argument_is_named(call, name):
    with pytest.raises(TypeError, match=f"{name} (must be|takes)") as caught:
        call(Chain())
    assert isinstance(caught.value, pcert.PcertError)


def test_an_unreadable_issuer_may_arrive_within_a_run_of_messages():
    chain = Chain()
    odd = pcert.Certificate.from_bytes(chain.resigned(region=("#9", b"")))
    place = {"generationLocation": DETROIT._asdict() | {"elevation": 0}}
    below = chain.issue(chain.leaf_builder, pcert.Credential(odd, chain.leaf.key))
    messages = [
        chain.message(requestedCertificate=pcert.decode(odd.encoded, "Certificate")),
        chain.message(below, **place),
    ]
    reports = [report for _, report in verifier_of(chain).check_all(messages, at=NOW)]
    assert [report.verdict for report in reports] == [Verdict.VALID, Verdict.UNSUPPORTED_ALGORITHM]
