"""Reads what the commands wrote."""

import json

from cryptography.hazmat.primitives.serialization import load_pem_private_key

import pcert


def certificate(path):
    return pcert.Certificate.from_bytes(path.read_bytes())


def key(path, passphrase=None):
    return load_pem_private_key(path.read_bytes(), passphrase)


def key_file(certificate_file):
    keys = certificate_file.parent.parent / "keys"
    shared = keys / "caterpillar.pem"
    return shared if shared.exists() else keys / f"{certificate_file.stem}.pem"


def trusting(pki):
    return "--trust", pki / "root.oer", "--chain", pki


def documents(result):
    return [json.loads(line) for line in result.stdout.splitlines()]


def tree(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {str(path.relative_to(folder)): path.read_bytes() for path in files}
