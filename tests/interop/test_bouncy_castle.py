import os
import shutil
import subprocess
from datetime import UTC, datetime
from pathlib import Path

import pytest
from cryptography.hazmat.primitives import serialization as form

import pcert
from pcert._bundled import bundled
from pcert._crypto.hashing import sha256
from tests.support.catalogue import certificates, confirmed_by
from tests.support.needs import need
from tests.support.output import certificate, documents, key, key_file

JARS = [Path(f"/usr/share/java/{name}.jar") for name in ("bcprov", "bcutil", "bcpkix")]
ISSUERS = {"root": "root", "ica": "root", "crlg": "root"} | dict.fromkeys(
    ("eca", "ra", "aca", "la1", "la2"), "ica"
)


@pytest.fixture(scope="module")
def ask():
    present = shutil.which("javac") and all(jar.exists() for jar in JARS)
    need(present, "Bouncy Castle is missing: install default-jdk-headless and libbcpkix-java")
    command = [
        "java",
        "-cp",
        os.pathsep.join(map(str, JARS)),
        Path(__file__).with_name("Driver.java"),
    ]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as driver:

        def question(verb, *arguments):
            print(verb, *(argument.hex() for argument in arguments), file=driver.stdin, flush=True)
            return driver.stdout.readline().strip()

        yield question


def pkcs8(private):
    return private.private_bytes(form.Encoding.DER, form.PrivateFormat.PKCS8, form.NoEncryption())


def test_it_accepts_the_default_certificates_and_their_chain(ask, issued):
    pki = {path.stem: path.read_bytes() for path in (issued / "pki").glob("*.oer")}
    links = [(pki[name], pki[issuer]) for name, issuer in ISSUERS.items()]
    links += [(path.read_bytes(), pki["aca"]) for path in (issued / "certs").iterdir()]
    assert [ask("certificate", *link) for link in links] == ["true"] * 28
    assert ask("certificate", pki["aca"], pki["root"]) == "false"


def test_the_reference_peer_accepts_them_too(issued):
    peer = os.environ.get("PCERT_BC_PEER")
    need(peer, "PCERT_BC_PEER does not name the Bouncy Castle peer")
    pki = issued / "pki"
    for issuer, subjects in [
        ("aca", list((issued / "certs").iterdir())),
        ("ica", [pki / "aca.oer", pki / "eca.oer", pki / "ra.oer"]),
        ("root", [pki / "ica.oer", pki / "root.oer"]),
    ]:
        output = subprocess.check_output(
            ["sh", peer, "verify", pki / f"{issuer}.oer", *subjects], text=True
        )
        assert output.count("re-encodes=true signature=true") == len(subjects)


@pytest.mark.parametrize("options", [[], ["--digest"]])
def test_it_verifies_a_message_that_pcert_signed(ask, run, pseudonym, options):
    signer = "--cert", pseudonym, "--key", key_file(pseudonym), *options
    message = run("sign", "-", *signer, "--out", "-", stdin=b"brake").stdout_bytes
    assert ask("message", message, pseudonym.read_bytes()) == "true"
    assert ask("message", message.replace(b"brake", b"broke"), pseudonym.read_bytes()) == "false"


def test_pcert_verifies_a_message_that_it_signed(ask, issued, pseudonym):
    message = bytes.fromhex(
        ask("sign", b"brake", pseudonym.read_bytes(), pkcs8(key(key_file(pseudonym))))
    )
    verifier = pcert.Verifier(trust=[certificate(issued / "pki/aca.oer")])
    assert verifier.check(message, at=datetime.now(UTC)).reason == "valid"


def test_it_decrypts_what_pcert_encrypted(ask, issued):
    ra, secret = certificate(issued / "pki/ra.oer"), key(issued / "pki/ra/encryption.pem")
    message = pcert.encrypt(b"hello", [pcert.Recipient.from_certificate(ra)])
    assert (
        bytes.fromhex(ask("decrypt", message, sha256(ra.encoded), pkcs8(secret)))
        == b"\x03\x80\x05hello"
    )


def test_the_catalogue_names_exactly_the_vectors_that_it_confirms(ask):
    accepted = {
        name for name, data, issuer in certificates() if ask("certificate", data, issuer) == "true"
    }
    assert accepted == confirmed_by("Bouncy Castle")


def test_the_java_harness_computes_what_the_catalogue_says(run, ask):
    jars, source = os.pathsep.join(map(str, JARS)), bundled("vectors") / "Harness.java"
    options = "--format", "json", "--timeout", "5min"
    results = documents(run("vectors", "run", *options, "--", "java", "-cp", jars, source))
    passed = [(one["kind"], one["name"]) for one in results if one["result"] == "passed"]
    assert {name for kind, name in passed if kind == "certificate"} == confirmed_by(
        "`Harness.java`"
    )
    whole = {"paper-example", "rsa-expansion", "ecc-expansion", "linkage", "ecies", "ecqv"}
    assert all(one["result"] == "passed" for one in results if one["kind"] in whole)
