"""The kinds of vector that need no ASN.1. Each function turns an input into its output."""

from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, padding

from pcert._crypto import aes, ecies, linkage
from pcert._crypto.curves import curve_of
from pcert._crypto.points import Point
from pcert._vectors.fields import (
    Fields,
    Scripted,
    ecc_key,
    hex_of,
    number,
    rsa_caterpillar,
    scalar_hex,
)
from pcert.butterfly import ecc, rsa


def rsa_expansion(given: Fields) -> Fields:
    caterpillar = rsa_caterpillar(given)
    r, o = ([number(digits) for digits in given[name]] for name in "ro")
    cocoons = rsa.cocoon_keys(caterpillar.public, caterpillar.alpha, len(r), r=r)
    butterflies = rsa.butterfly_keys(cocoons, caterpillar.beta, o=o)
    message, seed = bytes.fromhex(given["message"]), bytes.fromhex(given["oaepSeed"])
    signature = caterpillar.private_key().sign(message, padding.PKCS1v15(), hashes.SHA256())
    return {
        "N": hex_of(caterpillar.public.modulus),
        "S": hex_of(caterpillar.public.exponent),
        "s": hex_of(caterpillar.s),
        "alpha": hex_of(caterpillar.alpha),
        "beta": hex_of(caterpillar.beta),
        "J": [hex_of(key.exponent) for key in cocoons],
        "H": [hex_of(key.exponent) for key in butterflies],
        "signature": signature.hex(),
        "signatureHoldsUnderH1": rsa.signature_holds(butterflies[0], signature, message),
        "ciphertextUnderH1": rsa.encrypt(butterflies[0], message, randomness=Scripted(seed)).hex(),
    }


def ecc_expansion(given: Fields) -> Fields:
    key, i, j = ecc_key(given["caterpillar"]), given["i"], given["j"]
    purpose = ecc.Purpose[given["purpose"].upper()]
    caterpillar = ecc.Caterpillar(key, bytes.fromhex(given["expansionKey"]), purpose)
    public, curve = caterpillar.public(), curve_of(key)
    (cocoon,) = ecc.cocoon_keys(public, i, [j])
    cocoon_key = ecc.cocoon_private_key(caterpillar, i, j)
    output = {
        "caterpillarPublic": public.point.to_bytes().hex(),
        "f": ecc.expansion_values(public, i, [j])[0].to_bytes(curve.size).hex(),
        "cocoonPublic": cocoon.to_bytes().hex(),
        "cocoonPrivate": scalar_hex(cocoon_key),
    }
    if purpose is ecc.Purpose.SIGNING:
        butterfly, c = ecc.butterfly_key(cocoon, curve.private_key(number(given["c"])))
        output["butterflyPublic"] = butterfly.to_bytes().hex()
        output["butterflyPrivate"] = scalar_hex(ecc.butterfly_private_key(cocoon_key, c))
    return output


def linkage_value(given: Fields) -> Fields:
    layout, seeds, shares = linkage.LinkageLayout(given["layout"]), [], []
    for la_id, initial in zip(given["laIds"], given["initialSeeds"], strict=True):
        steps = min(given["periods"], 65535)
        seeds.append(linkage.advance(bytes.fromhex(la_id), bytes.fromhex(initial), steps, layout))
        shares += linkage.prelinkage_values(bytes.fromhex(la_id), seeds[-1], [given["j"]], layout)
    return {
        "seeds": [seed.hex() for seed in seeds],
        "preLinkageValues": [share.hex() for share in shares],
        "linkageValue": aes.xor(*shares).hex(),
    }


def ecies_encryption(given: Fields) -> Fields:
    recipient, ephemeral = ecc_key(given["recipient"]), ecc_key(given["ephemeral"])
    key, p1, nonce, plaintext = (
        bytes.fromhex(given[name]) for name in ("aesKey", "p1", "nonce", "plaintext")
    )
    c, t = ecies.wrap(key, recipient.public_key(), p1, ephemeral)
    return {
        "recipientPublic": Point.from_key(recipient.public_key()).to_bytes().hex(),
        "sharedSecret": ephemeral.exchange(ec.ECDH(), recipient.public_key()).hex(),
        "derivedKeys": ecies.agree(ephemeral, recipient.public_key(), p1, 48).hex(),
        "v": Point.from_key(ephemeral.public_key()).to_bytes().hex(),
        "c": c.hex(),
        "t": t.hex(),
        "ciphertext": aes.ccm_encrypt(key, nonce, plaintext).hex(),
    }
