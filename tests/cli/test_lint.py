import pytest

import pcert
from tests.support.output import key
from tools.vectors.chains import Chain
from tools.vectors.verdicts import defects


def rules(result):
    return {line.rsplit("[", 1)[1][:-1] for line in result.stdout.splitlines()[:-1]}


def test_the_default_output_is_clean(run, issued):
    assert run("lint", issued).stdout == "29 certificate(s), 0 finding(s)\n"


def test_two_rsa_pseudonyms_give_away_the_key_which_is_not_printed(run, issued_rsa):
    result = run("lint", *sorted((issued_rsa / "certs").iterdir())[:2], status=1)
    assert rules(result) == {"shared-modulus", "recoverable-private-key"}
    numbers = key(issued_rsa / "keys/caterpillar.pem").private_numbers()
    for secret in (numbers.p, numbers.q, numbers.d):
        assert str(secret)[:12] not in result.output
        assert f"{secret:x}"[:12] not in result.output.lower()


def test_one_rsa_pseudonym_is_enough(run, issued_rsa):
    assert "minus 65537" in run("lint", min((issued_rsa / "certs").iterdir()), status=1).stdout


def test_recovery_is_computed_not_assumed(run):
    modulus = (2**521 - 1) * (2**607 - 1)
    chain, data = Chain(), b""
    for exponent in (5, 17):
        numbers = {"modulus": modulus.to_bytes(141), "exponent": bytes([exponent])}
        data += chain.resigned(
            id=("none", None), verifyKeyIndicator=("verificationKey", ("rsaButterfly", numbers))
        )
    assert rules(run("lint", "-", stdin=data, status=1)) == {"shared-modulus"}


@pytest.mark.parametrize(
    ("defect", "rule"),
    [
        ("explicit-without-signature", "certificate-type"),
        ("signed-over-uncompressed-key", "uncompressed-key"),
        ("repeated-psid", "repeated-psid"),
        ("issuer-names-wrong-hash", "wrong-hash"),
        ("key-off-the-curve", "public-key"),
        ("long-form-length", "non-canonical"),
    ],
)
def test_each_departure(run, defect, rule):
    (given,) = (entry.given for entry in defects() if entry.name == defect)
    assert rules(run("lint", "-", stdin=given["objectOer"], status=1)) == {rule}


@pytest.mark.parametrize(
    ("identifier", "rule"),
    [
        ("car", "shared-id"),
        (b"car", "shared-id"),
        (pcert.LinkageData(1, bytes(9)), "shared-linkage-value"),
    ],
)
def test_a_shared_identifier_links_certificates(run, identifier, rule):
    chain = Chain(leaf={"id": identifier})
    data = (
        chain.leaf.certificate.encoded
        + chain.issue(chain.leaf_builder, chain.ca).certificate.encoded
    )
    assert rules(run("lint", "-", stdin=data, status=1)) == {rule}


def test_a_shared_key_and_a_repeated_nonce(run):
    chain = Chain()
    tbs = pcert.decode(chain.leaf.certificate.encoded, "Certificate")["toBeSigned"]
    data = chain.leaf.certificate.encoded + chain.altered(toBeSigned=tbs | {"id": ("none", None)})
    assert rules(run("lint", "-", stdin=data, status=1)) == {"shared-key", "repeated-nonce"}
    run("lint", "-", stdin=chain.leaf.certificate.encoded * 2)


def test_the_etsi_profiles_of_cert_create_pass_and_a_us_one_does_not(run, here, pseudonym):
    issuers = {"tlm": None, "root": None, "ea": "root", "aa": "root", "ec": "ea", "at": "aa"}
    for name, issuer in issuers.items():
        signer = ("--issuer", f"{issuer}.oer", "--issuer-key", f"{issuer}.pem") if issuer else ()
        result = run("cert", "create", "--profile", f"etsi-{name}", "--out", f"{name}.oer", *signer)
        assert "warning" not in result.stderr
    cam = "sign", "-", "--cert", "at.oer", "--key", "at.pem", "--psid", 36, "--out", "cam.oer"
    run(*cam, stdin=b"x")
    counts = "6 certificate(s), 1 message(s), 0 finding(s)\n"
    assert run("lint", "--profile", "etsi", *here.glob("*.oer")).stdout == counts
    found = rules(run("lint", "--profile", "etsi", pseudonym, status=1))
    assert found == {"etsi-id", "etsi-fields"}


def test_cert_create_makes_an_elector_and_warns_of_a_broken_root(run, here):
    run("cert", "create", "--profile", "elector", "--out", "elector.oer")
    elector = pcert.Certificate.from_bytes((here / "elector.oer").read_bytes())
    assert elector.public_key().curve.name == "secp384r1"
    assert elector.app_permissions == (pcert.Permission(35, bytes.fromhex("800002")),)
    bowtie = "--region", "polygon:0,0;1,1;0,1;1,0"
    assert (
        "[region-form]"
        in run("cert", "create", "--profile", "root", *bowtie, "--out", "r.oer").stderr
    )
