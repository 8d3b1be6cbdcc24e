import shutil

import pytest

from pcert._crypto.hashing import sha256
from tests.support import frames
from tests.support.output import documents, key_file, trusting
from tools.vectors.chains import Chain

AT = "--at", "2027-01-06T12:00"


@pytest.fixture
def chain(here):
    made = Chain(leaf={"id": "le\x1baf"})
    for name in ("root", "ca", "leaf"):
        (here / f"{name}.oer").write_bytes(getattr(made, name).certificate.encoded)
    return made


def test_the_chain_is_built_from_anywhere_in_any_order(run, chain):
    for arguments in ("leaf.oer ca.oer", "ca.oer leaf.oer", "leaf.oer --chain .", "."):
        assert (
            "leaf.oer: valid"
            in run("verify", *arguments.split(), "--trust", "root.oer", *AT).stdout
        )


def test_json_and_exit_statuses(run, chain, here):
    (here / "cut.oer").write_bytes(chain.ca.certificate.encoded[:-1])
    result = run(
        "verify", "--format", "json", "leaf.oer", "root.oer", "--trust", "root.oer", *AT, status=1
    )
    leaf, root = documents(result)
    assert (leaf["source"], leaf["valid"], root["valid"]) == ("leaf.oer", False, True)
    assert leaf["reason"].startswith("missing issuer")
    assert chain.ca.certificate.hashed_id8.hex() in leaf["reason"]
    assert (
        documents(run("verify", "--format", "json", "cut.oer", status=3))[0]["verdict"]
        == "malformed"
    )
    assert "cut.oer" in run("verify", "leaf.oer", "--trust", "cut.oer", status=3).stderr
    assert "holds no CRL" in run("verify", "leaf.oer", "--crl", "ca.oer", status=3).stderr


def test_nothing_is_trusted_by_default_and_names_are_escaped(run, chain):
    result = run("verify", "leaf.oer", "--chain", ".", *AT, status=1)
    assert "leaf.oer: untrusted root" in result.stdout
    assert "le\\x1baf" in result.stdout


def test_signature_only_says_so(run, chain):
    assert (
        "valid (signature only)"
        in run("verify", "--signature-only", "leaf.oer", "--chain", "ca.oer").stdout
    )
    (document,) = documents(run("verify", "--signature-only", "--format", "json", "root.oer"))
    assert "signature only" in document["reason"]


def test_a_later_message_proves_an_implicit_certificate(run, chain, here):
    holder = chain.implicit()
    (here / "implicit.oer").write_bytes(holder.certificate.encoded)
    (here / "message.oer").write_bytes(chain.message(holder, digest=True))
    options = "--trust", "root.oer", "--chain", "ca.oer", *AT
    assert "unproven" in run("verify", "implicit.oer", *options, status=1).stdout
    assert run("verify", "implicit.oer", "message.oer", *options).stdout.startswith(
        "implicit.oer: valid"
    )


def test_a_capture_from_standard_input(run, chain):
    short, whole = chain.message(digest=True), chain.message()
    packets = [
        frames.ethernet(frames.WSMP, frames.wsmp(m)) for m in (short, whole, whole[:50], short)
    ]
    options = "--format", "json", "--trust", "root.oer", "--chain", "ca.oer", *AT
    result = run("verify", "-", *options, stdin=frames.pcap(frames.ETHERNET, packets), status=3)
    assert [d["verdict"] for d in documents(result)] == ["valid", "valid", "malformed", "valid"]


def test_an_enrollment_request_needs_its_canonical_key(run, issued):
    request = issued / "messages/01-ee-eca-request.oer"
    assert "[canonical-key]" in run("verify", request, status=1).stdout
    run("verify", request, "--key", issued / "device/canonical.pem")
    assert (
        "bad signature"
        in run("verify", request, "--key", issued / "pki/ra/signing.pem", status=1).stdout
    )


def test_an_rsa_signature_needs_the_opt_in(run, issued_rsa):
    path = min((issued_rsa / "certs").iterdir())
    signed = run("sign", "-", "--cert", path, "--key", key_file(path), "--out", "-", stdin=b"x")
    assert "neither the key nor privacy" in signed.stderr
    for scope in (trusting(issued_rsa / "pki"), ["--signature-only"]):
        assert (
            "--allow-broken-rsa"
            in run("verify", "-", *scope, stdin=signed.stdout_bytes, status=1).stdout
        )
        run("verify", "-", *scope, "--allow-broken-rsa", stdin=signed.stdout_bytes)


def test_revoking_through_the_commands(run, here, issued):
    shutil.copytree(issued, "a")
    run("issue", "--out", "b", "--pki", "a/pki", "--count", 2)
    run("revoke", min((here / "a/certs").iterdir()), "--pki", "a/pki", "--out", "crl.oer")
    options = *trusting(here / "a/pki"), "--crl", "crl.oer", "--format", "json"
    verdicts = [
        d["verdict"]
        for d in documents(run("verify", "a/certs", "b/certs", "crl.oer", *options, status=1))
    ]
    assert verdicts == ["revoked"] * 20 + ["valid"] * 3
    run("ee", "request", "a/device", "--pki", "a/pki", "--out", "request.oer")
    assert (
        "[blocked]"
        in run("ra", "accept", "request.oer", "--pki", "a/pki", "--out", "x", status=1).stderr
    )
    run("crl", "--pki", "a/pki", "--series", 4, "--out", "enrollments.oer")
    (enrollment,) = (here / "a/device").glob("enrollment-*.oer")
    assert (
        "revoked"
        in run("verify", enrollment, *options[:4], "--crl", "enrollments.oer", status=1).stdout
    )


def test_a_bundle_on_standard_input(run, chain):
    bundle = chain.leaf.certificate.encoded + chain.ca.certificate.encoded
    result = run("verify", "-", "--trust", "root.oer", *AT, stdin=bundle)
    assert result.stderr == "2 items: 2 valid\n"


def test_a_missing_file_is_an_error_and_the_rest_is_verified(run, chain):
    arguments = "verify", "no.oer", "root.oer", "--trust", "root.oer", *AT
    result = run(*arguments, status=3)
    assert result.stderr.startswith("error: no.oer: cannot read it")
    assert result.stdout.startswith("root.oer: valid")
    assert "malformed" not in result.output
    missing, _ = documents(run(*arguments, "--format", "json", status=3))
    assert (missing["valid"], missing["verdict"]) == (False, "unreadable")
    assert "no.oer: cannot read it" in run(*arguments, "--summary", status=3).stdout


def test_each_waiver_is_printed(run, chain, here):
    (here / "two.oer").write_bytes(chain.message(psid=38) * 2)
    arguments = "verify", "two.oer", "--trust", "root.oer", "--chain", "ca.oer", *AT
    run(*arguments, status=1)
    arguments += "--waive", "message-psid"
    result = run(*arguments)
    assert result.stdout.count("  waived: beyond permissions") == 2
    assert "2 with a waiver" in result.stderr
    for document in documents(run(*arguments, "--format", "json")):
        assert [finding["rule"] for finding in document["waived"]] == ["message-psid"]
    assert "message-psid" in run(*arguments, "--summary").stdout
    assert "signature" in run(*arguments, "--waive", "signature", status=2).stderr
    assert "--waive" in run(*arguments, "--signature-only", status=2).stderr


def test_a_page(run, chain):
    page = run("verify", "leaf.oer", "--chain", "ca.oer", "--format", "html", *AT, status=1).stdout
    assert page.lower().startswith("<!doctype html>")
    assert "missing issuer" in page
    assert chain.root.certificate.hashed_id8.hex() in page


def test_a_pki_folder_gives_its_root_chain_and_revocations(run, here, issued):
    shutil.copytree(issued, "a")
    run("issue", "--out", "b", "--pki", "a/pki", "--count", 2)
    assert "no CRL" not in run("verify", "a/certs", "--pki", "a/pki").stdout
    run("revoke", min((here / "a/certs").iterdir()), "--pki", "a/pki", "--out", "crl.oer")
    result = run("verify", "a/certs", "b/certs", "--pki", "a/pki", status=1)
    assert result.stderr.endswith("22 items: 2 valid, 20 revoked\n")
    run("verify", "a/certs", "--pki", "a/pki", "--signature-only")
    assert "did you mean a/pki?" in run("verify", "a/certs", "--pki", "a", status=3).stderr


@pytest.mark.parametrize(
    "options", ["--years 2", "--years 20", "--period-epoch 2004-06-01 --period-length 1min"]
)
def test_a_pki_off_its_grid_of_periods_still_gives_its_revocations(run, here, options):
    run("pki", "init", "pki", "--start", "2010-01-01", *options.split())
    check = "verify", "pki/aca.oer", "--pki", "pki", "--at", "2011-01-01"
    run(*check)
    run("revoke", "pki/aca.oer", "--pki", "pki", "--at", "2010-06-01")
    assert "revoked" in run(*check, status=1).stdout


def test_a_detached_payload_needs_a_message_that_signs_it(run, chain, here):
    (here / "payload").write_bytes(b"payload")
    (here / "message.oer").write_bytes(chain.spdu({"omitted": None}, after=sha256(b"payload")))
    arguments = "verify", "ca.oer", "--detached", "payload", "--trust", "root.oer", *AT
    assert "needs a signed message" in run(*arguments, status=2).stderr
    run(*arguments, "message.oer")
