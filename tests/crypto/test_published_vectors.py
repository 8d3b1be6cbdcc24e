"""CAMP's test vectors, from the corpus."""

import re

import pytest

from pcert._crypto import aes, ecies, ecqv, linkage
from pcert._crypto.curves import P256, scalar_of
from pcert._crypto.hashing import sha256
from pcert._crypto.points import Point
from pcert.butterfly import ecc

# ecies.txt prints k in the place of P1. These are the values that made its vectors.
P1 = [
    "a6b7b52554b4203f7e3acfdb3a3ed8674ee086ce5906a7cac2f8a398306d3be9",
    "05bed5f867b89f30fe5552df414b65b9dd4073fc385d14921c641a145aa12051",
]
# kdf.txt prints no results. Its inputs are those of the ANSI X9.63 vectors, which give these.
KDF_OUTPUTS = [
    "443024c3dae66b95e6f5670601558f71",
    "b6295162a7804f5667ba9070f82fa522",
    "c498af77161cc59f2962b9a713e2b215152d139766ce34a776df11866a69bf2e"
    "52a13d9c7c6fc878c50c5ea0bc7b00e0da2447cfd874f6cf92f30d0097111485"
    "500c90c3af8b487872d04685d14c8d1dc8d7fa08beb0ce0ababc11f0bd496269"
    "142d43525a78e5bc79a17f59676a5706dc54d54d4d1f0bd7e386128ec26afc21",
    "c0bd9e38a8f9de14c2acd35b2f3410c6988cf02400543631e0d6a4c1d030365a"
    "cbf398115e51aaddebdc9590664210f9aa9fed770d4c57edeafa0b8c14f93300"
    "865251218c262d63dadc47dfa0e0284826793985137e0a544ec80abf2fdf5ab9"
    "0bdaea66204012efe34971dc431d625cd9a329b8217cc8fd0d9f02b13f2f6b0b",
]


def vectors(corpus, name, count):
    parts = (corpus / "crypto" / name).read_text().split("Test Vector #")[1:]
    assert len(parts) == count
    fields = (re.findall(r'^(\w+) = (?:0x(\w+)|"")', part, re.M) for part in parts)
    return [{name: bytes.fromhex(digits) for name, digits in found} for found in fields]


def private(octets):
    return P256.private_key(int.from_bytes(octets))


def point(vector, name):
    return Point(P256, int.from_bytes(vector[name + "x"]), int.from_bytes(vector[name + "y"]))


def test_butterfly_expansion(corpus):
    text = (corpus / "crypto/bfkeyexp.txt").read_text()

    def after(label):
        line = re.search(rf"^{re.escape(label)}.*\n(.*)", text, re.M)[1]
        return [int(digits, 16) for digits in re.findall(r"0x([0-9A-Fa-f]+)", line)]

    (i,), (j,) = after("i (32"), after("j (in")
    for purpose, key, seed, x in zip(
        ecc.Purpose, ("ck", "ek"), "ah", ("x_cert", "x_enc"), strict=True
    ):
        secret = P256.private_key(after(f"{seed}:")[0])
        caterpillar = ecc.Caterpillar(secret, after(f"{key}:")[0].to_bytes(16), purpose)
        (cocoon,) = ecc.cocoon_keys(caterpillar.public(), i, [j])
        assert [cocoon.x, cocoon.y] == after(f"{seed.upper()} + f_k({x})")
        assert [scalar_of(ecc.cocoon_private_key(caterpillar, i, j))] == after(f"{seed} + f_k({x})")


@pytest.mark.parametrize(("name", "seed", "share"), [("lv", "ls", "plv"), ("glv", "gs", "gplv")])
def test_linkage_values(corpus, name, seed, share):
    text = (corpus / f"crypto/{name}.txt").read_text()
    printed = {n: bytes.fromhex(v) for v, n in re.findall(r"^0x(\w+)\s+(\w+)\[\d+\] =", text, re.M)}
    la_ids = [bytes.fromhex(digits) for digits in re.findall(r"LA\d ID .*\n0x(\w+)", text)]
    indices = [int(digits, 16) for digits in re.findall(r"^j \(.*\n0x(\w+)", text, re.M)]
    assert len(indices) == 2
    for i, j in enumerate(indices):
        shares = []
        for la, la_id in enumerate(la_ids, start=1):
            current = linkage.advance(
                la_id, printed[f"{seed}{la}_0"], i, linkage.LinkageLayout.CAMP
            )
            shares += linkage.prelinkage_values(la_id, current, [j], linkage.LinkageLayout.CAMP)
            assert (current, shares[-1]) == (
                printed[f"{seed}{la}_{i}"],
                printed[f"{share}{la}_{i}_j"],
            )
        assert aes.xor(*shares) == printed[f"{name}_{i}_j"]


def test_the_other_linkage_layout_gives_the_value_computed_elsewhere():
    seeds = {"8e09": "4840ed221502d9ab6786bf68fba9f210", "59ce": "6b71a7eb5755f16e89981d2189a6daea"}
    layout = linkage.LinkageLayout.LOW_ORDER
    shares = [
        linkage.prelinkage_values(bytes.fromhex(la_id), bytes.fromhex(seed), [8], layout)[0]
        for la_id, seed in seeds.items()
    ]
    assert aes.xor(*shares).hex() == "beebb085240f76cc94"


def test_ecies(corpus):
    for number, vector in enumerate(vectors(corpus, "ecies.txt", 4)):
        p1, recipient = bytes.fromhex(P1[number // 2]), point(vector, "R").to_key()
        wrapped = ecies.wrap(vector["k"], recipient, p1, private(vector["v"]))
        assert wrapped == (vector["C"], vector["T"])
        v = point(vector, "V").to_key()
        assert ecies.unwrap(v, *wrapped, private(vector["r"]), p1) == vector["k"]


def test_kdf2(corpus):
    for vector, expected in zip(vectors(corpus, "kdf.txt", 4), KDF_OUTPUTS, strict=True):
        assert ecies.kdf2(vector["ss"], vector["kdp"], len(expected) // 2).hex() == expected


def test_mac1(corpus):
    for vector in vectors(corpus, "mac1.txt", 7):
        assert ecies.mac1(vector["K"], vector["M"]) == vector["T"]


def test_aes_ccm(corpus):
    for vector in vectors(corpus, "aesccm.txt", 6):
        assert aes.ccm_encrypt(vector["K"], vector["N"], vector["P"]) == vector["C_T"]
        assert aes.ccm_decrypt(vector["K"], vector["N"], vector["C_T"]) == vector["P"]


def test_ecqv_arithmetic_under_the_hash_of_sec_4(corpus):
    for vector in vectors(corpus, "implicit.txt", 2):
        e, k = int.from_bytes(sha256(vector["CertU"])) >> 1, private(vector["k"])
        r = ecqv.contribution(e, k, private(vector["dCA"]))
        assert ecqv.reconstruction_value(point(vector, "RU"), k) == point(vector, "PU")
        assert r == int.from_bytes(vector["r"])
        assert scalar_of(ecqv.private_key(e, private(vector["kU"]), r)) == int.from_bytes(
            vector["dU"]
        )
        assert ecqv.public_key(e, point(vector, "PU"), point(vector, "QCA")) == point(vector, "QU")
