"""Hashes, under their names in the HashAlgorithm enumeration."""

from cryptography.hazmat.primitives import hashes

ALGORITHMS: dict[str, hashes.HashAlgorithm] = {
    "sha256": hashes.SHA256(),
    "sha384": hashes.SHA384(),
    "sm3": hashes.SM3(),
}
_fresh: dict[str, hashes.Hash] = {}


def digest(name: str, data: bytes) -> bytes:
    # Copying a fresh state is quicker than looking the algorithm up again.
    if name not in _fresh:
        _fresh[name] = hashes.Hash(ALGORITHMS[name])
    state = _fresh[name].copy()
    state.update(data)
    return state.finalize()


def sha256(data: bytes) -> bytes:
    return digest("sha256", data)
