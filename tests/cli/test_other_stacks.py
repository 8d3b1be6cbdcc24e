"""The commands on what OpenSCMS and the ETSI tools made."""

import re

import pytest

import pcert
from pcert._crypto.curves import P256
from pcert.butterfly import ecc
from tests.support.output import trusting

WAIVED = {
    "permissions-present",
    "may-request",
    "issuer-is-ca",
    "validity-nesting",
    "request-craca",
    "request-key-form",
}


def inspect(run, corpus, name, *options, status=0):
    return run(
        *("ra", "inspect", corpus / f"scms/ee_ra_{name}_encrypted.oer", "--at", "2025-11-01"),
        *("--cert", corpus / "certs/openscms_unittest_ra.oer"),
        *("--key", corpus / "keys/openscms_unittest_ra.key"),
        *("--trust", corpus / "certs/openscms_unittest_eca.oer", *options),
        status=status,
    )


@pytest.mark.parametrize(
    ("name", "more"), [("butterfly", set()), ("nonbutterfly", {"repeated-psid"})]
)
def test_the_ra_takes_openscms_requests_only_when_lenient(run, corpus, name, more):
    assert "lenient option accepts" in inspect(run, corpus, name, status=1).stderr
    result = inspect(run, corpus, name, "--lenient")
    assert set(re.findall(r"let through \[(.*?)\]", result.stderr)) == WAIVED | more
    assert result.stdout.startswith("accepted: implicit")


def test_the_ra_expands_the_butterfly_request(run, corpus):
    spdu = pcert.decode(
        (corpus / "scms/ee_ra_butterfly_decrypted.oer").read_bytes(), "Ieee1609Dot2Data"
    )
    body = pcert.decode(spdu["content"][1], "SignedCertificateRequest")["tbsRequest"]["content"][1][
        1
    ]
    point = ecc.Point.from_key(
        P256.public_key(b"\x03" + body["tbsCert"]["verifyKeyIndicator"][1][1])
    )
    caterpillar = ecc.PublicCaterpillar(point, body["additionalParams"][1]["signingExpansion"][1])
    rows = [
        line.split()
        for line in inspect(run, corpus, "butterfly", "--lenient").stdout.splitlines()[1:]
    ]
    expected = ecc.cocoon_keys(caterpillar, 564, range(20))
    assert [row[:3] for row in rows] == [
        ["564", str(j), key.to_bytes().hex()] for j, key in enumerate(expected)
    ]
    assert len({row[3] for row in rows}) == 20


def test_the_eca_answers_the_good_request_and_refuses_the_bad(run, here, corpus):
    run("pki", "init", "pki", "--start", "2024-01-01")
    options = "--pki", "pki", "--open", "--out", "response.oer"
    good, bad = (corpus / f"scms/ee_eca_cert_request{end}.oer" for end in ("", "_bad_sig"))
    assert (
        "[signature]"
        in run("eca", "enroll", bad, *options, "--lenient", "--at", "2025-09-11", status=1).stderr
    )
    assert "lenient" in run("eca", "enroll", good, *options, "--at", "2024-06-08", status=1).stderr
    run("eca", "enroll", good, *options, "--at", "2024-06-08", "--lenient")
    run("verify", "response.oer", *trusting(here / "pki"))
    assert re.search(r"certificate +implicit", run("decode", "response.oer").stdout)


def test_every_message_with_a_published_key_decrypts(run, corpus, manifest):
    entries = [entry for entry in manifest if "decrypt" in entry]
    assert "messages/etsi_enrolment_encrypted.oer" in [entry["file"] for entry in entries]
    for entry in entries:
        how = entry["decrypt"]
        options = "--key", corpus / how["key_file"], "--curve", "P-256", "--cert-hash", how["p1"]
        result = run("decrypt", corpus / entry["file"], *options, "--out", "-")
        assert result.stdout_bytes == (corpus / how["plaintext_file"]).read_bytes()


def test_a_ticket_is_made_under_an_etsi_authority_with_its_raw_key(run, here, corpus):
    aa, root = corpus / "certs/etsi_iut_a_aa.oer", corpus / "certs/etsi_iut_a_rca.oer"
    issuer = "--issuer", aa, "--issuer-key", corpus / "keys/etsi_iut_a_aa.key"
    run(
        "cert",
        "create",
        "--profile",
        "etsi-at",
        *issuer,
        "--start",
        "2019-01-01",
        "--out",
        "at.oer",
    )
    assert "valid" in run("verify", "at.oer", aa, "--trust", root, "--at", "2019-01-02").stdout


def test_real_crls_are_read(run, corpus):
    crl, signer = corpus / "crl/us_iss_root_crl.oer", corpus / "certs/us_iss_root.oer"
    assert "fullHashCrl" in run("decode", crl).stdout
    run(
        "verify",
        signer,
        "--trust",
        signer,
        "--crl",
        crl,
        "--crl",
        corpus / "scms/composite_crl.oer",
    )
