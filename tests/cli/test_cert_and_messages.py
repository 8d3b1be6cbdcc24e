import pytest

import pcert
from pcert._scms.profiles import PROFILES
from tests.support.output import certificate, key, key_file, trusting


def create(run, profile, name, issuer=None, *options, status=0):
    signer = ("--issuer", f"{issuer}.oer", "--issuer-key", f"{issuer}.pem") if issuer else ()
    return run(
        "cert",
        "create",
        "--profile",
        profile,
        "--out",
        f"{name}.oer",
        *signer,
        *options,
        status=status,
    )


def test_every_profile_makes_a_chain_that_verifies(run, here):
    issuers = dict.fromkeys(("eca", "ra", "aca", "la1", "la2"), "ica")
    issuers |= {"ica": "root", "crlg": "root", "enrollment": "eca", "application": "aca"}
    issuers |= {
        "etsi-ea": "etsi-root",
        "etsi-aa": "etsi-root",
        "etsi-ec": "etsi-ea",
        "etsi-at": "etsi-aa",
    }
    for profile in PROFILES:
        assert "warning" not in create(run, profile, profile, issuers.get(profile)).stderr
    anchors = [f"--trust={profile}.oer" for profile in PROFILES if profile not in issuers]
    result = run("verify", ".", *anchors)
    assert result.stdout.count(": valid") == len(PROFILES)
    run("lint", ".")
    assert (
        certificate(here / "ra.oer").encryption_key == key(here / "ra-encryption.pem").public_key()
    )


def test_options_override_the_profile_and_an_excess_only_warns(run, here):
    create(run, "root", "root", None, "--curve", "brainpoolP384r1", "--region", "DE")
    ranges = "--issue", "36:bitmap:01fffc/ff0003", "--chain-length", "1", "--ee-type", "app"
    create(run, "aca", "ca", "root", "--name", "Prüf-CA", "--assurance-level", 3, *ranges)
    ca = certificate(here / "ca.oer")
    bits = pcert.BitmapRange(b"\x01\xff\xfc", b"\xff\x00\x03")
    assert (ca.id, ca.assurance_level) == ("Prüf-CA", 0x60)
    assert ca.issue_permissions == (pcert.PermissionGroup((pcert.PsidRange(36, bits),)),)
    create(run, "application", "good", "ca", "--psid", "36:bitmap:010000", "--implicit")
    assert certificate(here / "good.oer").public_key(ca) == key(here / "good.pem").public_key()
    assert "[psid]" in create(run, "application", "bad", "ca", "--key", "good.pem").stderr
    assert certificate(here / "bad.oer").public_key() == key(here / "good.pem").public_key()
    assert not (here / "bad.pem").exists()
    assert (
        "beyond permissions"
        in run("verify", "bad.oer", "ca.oer", "--trust", "root.oer", status=1).stdout
    )


def test_create_refuses_before_it_writes(run, here):
    assert "--issuer" in create(run, "aca", "ca", status=2).stderr
    (here / "root.pem").write_text("mine")
    assert "root.pem exists" in create(run, "root", "root", status=2).stderr
    assert "255" in create(run, "root", "long", None, "--name", "x" * 256, status=2).stderr
    assert [path.name for path in here.iterdir()] == ["root.pem"]


def test_a_hash_crl_for_a_chain_of_ones_own(run, here):
    create(run, "root", "root")
    create(run, "aca", "ca", "root")
    signer = "--signer", "root.oer", "--key", "root.pem", "--list", "ca.oer", "--out", "crl.oer"
    assert "is of series 2" in run("crl", *signer, status=2).stderr
    run("crl", *signer, "--series", 2)
    assert (
        "revoked"
        in run("verify", "ca.oer", "--trust", "root.oer", "--crl", "crl.oer", status=1).stdout
    )


@pytest.mark.parametrize("scheme", ["issued", "issued_rsa"])
def test_sign_encrypt_decrypt_verify(run, here, request, scheme):
    folder = request.getfixturevalue(scheme)
    path, other = sorted((folder / "certs").iterdir())[:2]
    own = "--cert", path, "--key", key_file(path)
    (here / "payload").write_bytes(b"0380")
    run("sign", "payload", *own, "--expires", "1h", "--out", "signed.oer")
    run("encrypt", "signed.oer", "--spdu", "--to", path, "--out", "sealed.oer")
    run("decrypt", "sealed.oer", *own, "--out", "opened.oer")
    run(
        "verify",
        "opened.oer",
        "--detached",
        "payload",
        "--allow-broken-rsa",
        *trusting(folder / "pki"),
    )
    run("encrypt", "payload", "--to", path, "--out", "plain.oer")
    assert run("decrypt", "plain.oer", *own[2:], "--out", "-").stdout == "0380"
    run("decrypt", "plain.oer", "--cert", other, "--key", key_file(other), "--out", "-", status=1)


def test_other_recipients(run, here, issued):
    (here / "aes").write_text("00112233445566778899aabbccddeeff\n")
    ra, ra_key = issued / "pki/ra.oer", issued / "pki/ra/encryption.pem"
    for to, opening in [
        (("--to", ra), ("--cert", ra, "--key", ra_key)),
        (("--to-key", ra_key), ("--key", ra_key)),
        (("--to-secret", "aes"), ("--secret", "aes")),
        (("--psk", "aes"), ("--secret", "aes")),
    ]:
        sealed = run("encrypt", "-", *to, "--out", "-", stdin=b"hello").stdout_bytes
        assert run("decrypt", "-", *opening, "--out", "-", stdin=sealed).stdout == "hello"


def test_sign_checks_the_key_and_warns_of_what_receivers_refuse(run, issued, pseudonym):
    command = "sign", "-", "--cert", pseudonym, "--out", "-"
    assert (
        "not a private key of"
        in run(*command, "--key", issued / "pki/ra/signing.pem", status=3).stderr
    )
    result = run(*command, "--key", key_file(pseudonym), "--psid", 38, "--at", "2020-01-01")
    assert result.stderr.count("receivers will refuse") == 2


def test_sign_warns_of_an_expiry_after_the_signers(run, pseudonym):
    command = "sign", "-", "--cert", pseudonym, "--key", key_file(pseudonym), "--out", "-"
    assert "its expiryTime is" in run(*command, "--expires", "2w").stderr
    assert "expiryTime" not in run(*command, "--expires", "1s").stderr


def test_create_warns_once_of_each_rule_that_it_breaks_on_purpose(run, here):
    create(run, "root", "root", None, "--assurance-level", 1)
    broken = "--assurance-level", 2, "--region", "polygon:0,0;1,1;0,1;1,0"
    warnings = create(run, "application", "flat", "root", *broken).stderr
    assert (warnings.count("[assurance-level]"), warnings.count("[region-form]")) == (1, 1)
