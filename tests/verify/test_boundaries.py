import pytest

import pcert
from pcert._crypto import ecdsa
from pcert._crypto.hashing import digest
from pcert._crypto.randomness import SYSTEM
from pcert._verify.revocation import listings
from tools.vectors.chains import TIME32, Chain, days
from tools.vectors.seeded import NOW


def verifier(chain, **options):
    return pcert.Verifier(trust=[chain.root.certificate], chain=[chain.ca.certificate], **options)


def test_a_certificate_in_its_first_second_is_not_blamed_for_its_issuer():
    chain = Chain(ca={"validity": days(-50, 1)}, leaf={"validity": days(0, 1)})
    findings = verifier(chain).check(chain.leaf.certificate, at=NOW).findings
    assert [f.verdict for f in findings if f.rule == "validity"] == ["expired"]


@pytest.mark.parametrize("header", [{}, {"expiryTime": (TIME32 + 1) * 10**6}])
def test_a_signature_with_the_hash_of_another_curve_fails(header):
    chain = Chain()
    plain = pcert.decode(chain.message(**header), "Ieee1609Dot2Data")
    signed = plain["content"][1]
    data = digest("sha384", pcert.encode(signed["tbsData"], "ToBeSignedData"))
    data += digest("sha256", chain.leaf.certificate.canonical)
    r, s = ecdsa.sign(chain.leaf.key, data, "sha384", SYSTEM)
    numbers = {"rSig": ("x-only", r.to_bytes(32)), "sSig": s.to_bytes(32)}
    signed |= {"hashId": "sha384", "signature": ("ecdsaNistP256Signature", numbers)}
    report = verifier(chain).check(pcert.encode(plain, "Ieee1609Dot2Data"), at=NOW)
    assert [finding.rule for finding in report.findings] == ["signature-algorithm"]


def test_a_period_too_large_to_keep_is_still_searched(monkeypatch, tmp_path):
    monkeypatch.setattr(listings, "EXPANSION_BYTES", 1)
    issued = pcert.issue(devices=2, count=1, out=tmp_path, at=NOW)
    lost, sound = (credential.certificate for credential in issued.credentials)
    with pcert.scms.PkiFolder(tmp_path / "pki") as pki:
        pki.revoke(lost, at=NOW)
        checking = pki.verifier()
    assert [checking.check(c, at=NOW).verdict for c in (lost, sound)] == ["revoked", "valid"]
