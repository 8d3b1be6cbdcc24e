"""The servers that the tests share. Each test brings devices of its own."""

import ipaddress
import os
from datetime import UTC, datetime, timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from pcert._storage.key_formats import private_pem
from tests.support.serving import Server


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    """Waiting for the disk, or between attempts, would be most of the time of these tests."""
    monkeypatch.setattr(os, "fsync", lambda _: None)
    monkeypatch.setattr("pcert._http.client.transport.BACKOFF", 0.01)
    monkeypatch.setattr("pcert._http.client.requester._FIRST_POLL", 0.05)
    monkeypatch.setattr("pcert._http.client.requester._LONGEST_POLL", 0.1)


@pytest.fixture(scope="session")
def tls_files(tmp_path_factory):
    """A self-signed certificate for 127.0.0.1, and its key."""
    folder, key = tmp_path_factory.mktemp("tls"), ec.generate_private_key(ec.SECP256R1())
    name, now = x509.Name.from_rfc4514_string("CN=pcert test"), datetime.now(UTC)
    address = x509.IPAddress(ipaddress.ip_address("127.0.0.1"))
    span = now - timedelta(hours=1), now + timedelta(days=1)
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), 1, *span)
        .add_extension(x509.SubjectAlternativeName([address]), critical=False)
        .sign(key, hashes.SHA256())
    )
    (folder / "server.pem").write_bytes(certificate.public_bytes(serialization.Encoding.PEM))
    (folder / "server.key").write_bytes(private_pem(key, None))
    return folder / "server.pem", folder / "server.key"


@pytest.fixture(scope="session")
def plain(run, tmp_path_factory):
    """Open to all, and without TLS. A request yields two certificates for each of two periods."""
    pki = tmp_path_factory.mktemp("plain") / "pki"
    run("pki", "init", pki, "--compact")
    options = "--open", "--count", 2, "--periods", 2, "--record", pki.with_name("record")
    with Server(pki, *options) as server:
        server.is_open, server.curl_options, server.client_options = True, [], []
        yield server


@pytest.fixture(scope="session")
def secured(run, tmp_path_factory, tls_files):
    """The same over TLS, for registered devices only."""
    pki, (certificate, key) = tmp_path_factory.mktemp("secured") / "pki", tls_files
    run("pki", "init", pki, "--compact")
    options = "--count", 2, "--periods", 2, "--tls-cert", certificate, "--tls-key", key
    with Server(pki, *options) as server:
        server.is_open, server.curl_options = False, ["--cacert", certificate]
        server.client_options = ["--tls-ca", certificate]
        yield server


@pytest.fixture(params=["plain", "secured"])
def server(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def provision(run, here):
    def provision(server, *options, device="car", **how):
        place = "--url", server.url, "--trust", server.root, *getattr(server, "client_options", ())
        return run("ee", "provision", device, *place, *options, **how)

    return provision


@pytest.fixture
def register(run, here):
    def register(server, device="car"):
        name = run("ee", "init", device).stdout.strip()
        key = f"{device}/canonical.pub"
        run("eca", "register", "--pki", server.pki, "--id", name, "--key", key)

    return register
