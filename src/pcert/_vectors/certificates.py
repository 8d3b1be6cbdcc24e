"""The kinds of vector that make or judge certificates."""

from pcert._asn1 import encode
from pcert._crypto import ecqv
from pcert._crypto.hashing import sha256
from pcert._crypto.points import Point
from pcert._dot2 import canonical, keys, signature_scheme
from pcert._dot2.builder import issue_explicit, issue_implicit
from pcert._dot2.certificate import Certificate, Credential, ecqv_hash, unchecked, value_of
from pcert._dot2.time import from_time32
from pcert._dot2.unsigned import UnsignedCertificate, in_canonical_form
from pcert._render.signing_input import signing_steps
from pcert._typed.structure import from_value
from pcert._vectors.fields import (
    RSA_PRIMES,
    Fields,
    Scripted,
    certificate,
    ecc_key,
    from_json,
    scalar_hex,
)
from pcert._verify.verifier import Verifier
from pcert.butterfly import rsa

_TBS = "ToBeSignedCertificate"


def paper_example(given: Fields) -> Fields:
    rho, zeta, g, h, v = (given[name] for name in RSA_PRIMES)
    caterpillar = rsa.unsafe_small_caterpillar(rho, zeta, g, h, v, given["S"])
    modulus = caterpillar.public.modulus
    cocoons = rsa.cocoon_keys(caterpillar.public, caterpillar.alpha, len(given["r"]), r=given["r"])
    butterflies = rsa.butterfly_keys(cocoons, caterpillar.beta, o=given["o"])
    ciphertexts = [rsa.textbook_power(given["plaintext"], k.exponent, modulus) for k in butterflies]
    certificates = []
    for key, fields in zip(butterflies, given["toBeSigned"], strict=True):
        indicator = {"verifyKeyIndicator": ("verificationKey", keys.verification_key_value(key))}
        tbs = from_json(fields, _TBS) | indicator
        certificates.append(
            issue_explicit(from_value(UnsignedCertificate, tbs), _issuer(given), Scripted())
        )
    return {
        "N": modulus,
        "phi": (rho - 1) * (zeta - 1),
        "s": caterpillar.s,
        "sTimesS": caterpillar.s * given["S"],
        "alpha": caterpillar.alpha,
        "beta": caterpillar.beta,
        "J": [key.exponent for key in cocoons],
        "H": [key.exponent for key in butterflies],
        "ciphertexts": ciphertexts,
        "decrypted": [rsa.textbook_power(number, caterpillar.s, modulus) for number in ciphertexts],
        "certificatesOer": [made.encoded.hex() for made in certificates],
    }


def explicit_certificate(given: Fields) -> Fields:
    tbs, key = from_json(given["toBeSigned"], _TBS), ecc_key(given["issuerKey"])
    issuer = _issuer(given) if "issuerOer" in given else None
    if issuer:
        signed = in_canonical_form(from_value(UnsignedCertificate, tbs))
        value = value_of(issue_explicit(signed, issuer, Scripted()))
    else:
        data = encode(canonical.to_be_signed(tbs), _TBS)
        value = {"version": 3, "type": "explicit", "issuer": ("self", keys.hash_name(key))}
        value["signature"] = signature_scheme.sign(key, data, b"", Scripted())
    return _described(unchecked(value | {"toBeSigned": tbs}), issuer)


def implicit_certificate(given: Fields) -> Fields:
    issuer, request = _issuer(given), ecc_key(given["requestKey"])
    point, k = Point.from_key(request.public_key()), Scripted(bytes.fromhex(given["k"]))
    tbs = from_value(UnsignedCertificate, from_json(given["toBeSigned"], _TBS))
    made, r = issue_implicit(tbs, point, issuer, k)
    e = ecqv_hash(made, issuer.certificate)
    return _described(made, issuer) | {
        "requestPublic": point.to_bytes().hex(),
        "r": r.to_bytes(32).hex(),
        "privateKey": scalar_hex(ecqv.private_key(e, request, r)),
        "publicKey": keys.as_point(made.public_key(issuer.certificate)).to_bytes().hex(),
    }


def verdict(given: Fields) -> Fields:
    vouched = map(bytes.fromhex, given.get("vouchedOer", ()))
    verifier = Verifier(
        trust=[*map(certificate, given["trustOer"]), *vouched],
        chain=map(certificate, given["chainOer"]),
        crls=map(bytes.fromhex, given["crlsOer"]),
        trust_lists=map(bytes.fromhex, given.get("listsOer", ())),
        quorum=given.get("quorum"),
    )
    data = bytes.fromhex(given["objectOer"])
    report = verifier.check(data, at=from_time32(given["time32"]))
    return {
        "objectSha256": sha256(data).hex(),
        "verdict": report.verdict.value,
        "rules": sorted({finding.rule for finding in report.findings}),
    }


def _issuer(given: Fields) -> Credential:
    return Credential(certificate(given["issuerOer"]), ecc_key(given["issuerKey"]))


def _described(made: Certificate, issuer: Credential | None) -> Fields:
    steps = signing_steps(value_of(made), lambda _: issuer.certificate if issuer else None)
    return {
        "canonicalToBeSigned": steps["data"],
        "hashOfToBeSigned": steps["H(data)"],
        "hashOfIssuer": steps["H(signer)"],
        "digest": steps["H(H(data) || H(signer))"],
        "certificateOer": made.encoded.hex(),
        "hashedId8": made.hashed_id8.hex(),
    }
