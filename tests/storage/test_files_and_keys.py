import os
import sqlite3
from contextlib import closing, suppress

import pytest
from cryptography.hazmat.primitives import serialization as form

import pcert
from pcert._crypto.curves import BRAINPOOL384, P256, scalar_of
from pcert._crypto.randomness import SYSTEM
from pcert._scms.records import BlockedDevice
from pcert._storage.database import Database, dump, merge
from pcert._storage.files import write_file
from pcert._storage.key_formats import parse_key, private_pem
from pcert._storage.keyfiles import read_key, write_key
from tests.support.output import certificate


def no_passphrase():
    return None


def test_nothing_is_overwritten_without_force(tmp_path):
    write_file(tmp_path / "file", b"first")
    write_file(tmp_path / "file", b"first")
    with pytest.raises(pcert.ParameterError, match="--force"):
        write_file(tmp_path / "file", b"second")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"first"]
    write_file(tmp_path / "file", b"second", force=True)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"second"]


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    write_file(tmp_path / "file", b"first")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(pcert.PcertError, match="No space left"):
        write_file(tmp_path / "file", b"second", force=True)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"first"]


@pytest.mark.parametrize("curve", [P256, BRAINPOOL384], ids=lambda curve: curve.name)
def test_keys_are_read_in_every_form(curve):
    key = SYSTEM.private_key(curve)
    raw = scalar_of(key).to_bytes(curve.size)
    written = [
        key.private_bytes(encoding, layout, form.NoEncryption())
        for encoding in (form.Encoding.PEM, form.Encoding.DER)
        for layout in (form.PrivateFormat.PKCS8, form.PrivateFormat.TraditionalOpenSSL)
    ]
    for data in [*written, written[0].decode().encode("utf-16"), raw, raw.hex().encode() + b"\n"]:
        assert (
            parse_key(data, no_passphrase, owners=[key.public_key()]).public_key()
            == key.public_key()
        )
    with pytest.raises(pcert.PcertError, match="--curve"):
        parse_key(raw, no_passphrase)


@pytest.mark.parametrize("name", ["a_aa", "a_at", "a_b_at", "a_b33_at"])
def test_the_raw_keys_of_the_etsi_tools(corpus, name):
    public = certificate(corpus / f"certs/etsi_iut_{name}.oer").public_key()
    key = read_key(corpus / f"keys/etsi_iut_{name}.key", no_passphrase, owners=[public])
    assert key.public_key() == public


def test_a_passphrase(tmp_path):
    key, path = SYSTEM.private_key(P256), tmp_path / "key.pem"
    write_key(path, key, b"open sesame", force=False)
    write_key(path, key, b"open sesame", force=False)
    assert path.read_bytes().startswith(b"-----BEGIN ENCRYPTED PRIVATE KEY")
    assert path.stat().st_mode & 0o777 == 0o600
    assert private_pem(read_key(path, lambda: b"open sesame"), None) == private_pem(key, None)
    with pytest.raises(pcert.PcertError, match="PCERT_PASSPHRASE"):
        read_key(path, no_passphrase)
    with pytest.raises(pcert.PcertError, match=r"passphrase is wrong$"):
        read_key(path, lambda: b"open barley")


def test_a_failed_transaction_leaves_nothing():
    with Database() as store:
        with suppress(KeyError), store.transaction():
            store.put(BlockedDevice("car"))
            raise KeyError
        assert store.find(BlockedDevice) == []


def test_merging_twice_is_merging_once(tmp_path):
    with Database() as source, Database(tmp_path / "state") as target:
        source.put(BlockedDevice("car"))
        merge(target, dump(source))
        merge(target, dump(source))
        assert target.find(BlockedDevice) == [BlockedDevice("car")]


def test_a_newer_or_damaged_database_is_refused(tmp_path):
    with closing(sqlite3.connect(tmp_path / "newer")) as connection:
        connection.execute("PRAGMA user_version = 2")
    (tmp_path / "damaged").write_bytes(b"x" * 999)
    for name, words in [("newer", "format 2"), ("damaged", "not a database")]:
        with pytest.raises(pcert.PcertError, match=words):
            Database(tmp_path / name)
