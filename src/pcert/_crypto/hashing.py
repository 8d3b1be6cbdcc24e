"""Hashes, under their names in the HashAlgorithm enumeration."""

from cryptography.hazmat.primitives import hashes

ALGORITHMS: dict[str, hashes.HashAlgorithm] = {
    "sha256": hashes.SHA256(),
    "sha384": hashes.SHA384(),
    "sm3": hashes.SM3(),
}


def digest(name: str, data: bytes) -> bytes:
    state = hashes.Hash(ALGORITHMS[name])
    state.update(data)
    return state.finalize()


def sha256(data: bytes) -> bytes:
    return digest("sha256", data)
