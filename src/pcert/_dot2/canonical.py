"""The form in which 1609.2 hashes a structure: keys compressed, and r as x alone.

Each function returns its argument itself where nothing changes, and never alters it.
"""

from pcert._dot2.keys import SIGNATURE_CURVES
from pcert._oer.schema import Value

_HASH_OF_KEY = {"ecdsaBrainpoolP384r1": "sha384", "ecdsaNistP384": "sha384", "ecsigSm2": "sm3"}


def identifier_hash(certificate: Value) -> str:
    """A certificate is named by the hash that goes with its own key, not with its issuer's."""
    kind, key = certificate["toBeSigned"]["verifyKeyIndicator"]
    if kind == "verificationKey":
        return _HASH_OF_KEY.get(key[0], "sha256")
    return "sm3" if certificate["issuer"][0] == "sm3AndDigest" else "sha256"


def issuer_hash(certificate: Value) -> str:
    """The hash that the issuer field names, which is the one its signature uses."""
    kind, content = certificate["issuer"]
    return str(content if kind == "self" else kind.removesuffix("AndDigest"))


def certificate(value: Value) -> Value:
    value = _with(value, "toBeSigned", to_be_signed(value["toBeSigned"]))
    return (
        _with(value, "signature", signature(value["signature"])) if "signature" in value else value
    )


def to_be_signed(value: Value) -> Value:
    if "encryptionKey" in value:
        value = _with(value, "encryptionKey", encryption_key(value["encryptionKey"]))
    kind, key = indicator = value["verifyKeyIndicator"]
    if kind == "verificationKey":
        indicator = _holding(indicator, _named_point(key))
    elif kind == "reconstructionValue":
        indicator = _holding(indicator, _compressed(key))
    return _with(value, "verifyKeyIndicator", indicator)


def tbs_data(value: Value) -> Value:
    inner = value["payload"].get("data")
    if inner and inner["content"][0] == "signedData":
        content = _holding(inner["content"], signed_data(inner["content"][1]))
        payload = _with(value["payload"], "data", _with(inner, "content", content))
        value = _with(value, "payload", payload)
    header = value["headerInfo"]
    key = header.get("encryptionKey")
    if key is None or key[0] != "public":
        return value
    header = _with(header, "encryptionKey", _holding(key, encryption_key(key[1])))
    return _with(value, "headerInfo", header)


def signed_data(value: Value) -> Value:
    value = _with(value, "tbsData", tbs_data(value["tbsData"]))
    if value["signer"][0] == "certificate":
        chain = [certificate(link) for link in value["signer"][1]]
        value = _with(value, "signer", ("certificate", chain))
    return _with(value, "signature", signature(value["signature"]))


def signature(value: Value) -> Value:
    algorithm, content = value
    curve = SIGNATURE_CURVES.get(algorithm)
    if curve is None or content["rSig"][0] in ("x-only", "fill"):
        return value
    # A point holds x modulo p, and r is that modulo n. What is no x stays, and never verifies.
    x = int.from_bytes(_compressed(content["rSig"])[1])
    r = x % curve.order if x < curve.prime else x
    return algorithm, content | {"rSig": ("x-only", r.to_bytes(curve.size))}


def encryption_key(value: Value) -> Value:
    return _with(value, "publicKey", _named_point(value["publicKey"]))


def _named_point(choice: Value) -> Value:
    # An RSA key is a dict, and an unknown algorithm is bytes.
    return _holding(choice, _compressed(choice[1])) if isinstance(choice[1], tuple) else choice


def _compressed(point: Value) -> Value:
    form, content = point
    if form.startswith("uncompressed"):
        return f"compressed-y-{content['y'][-1] & 1}", content["x"]
    return point


def _with(sequence: Value, name: str, member: Value) -> Value:
    return sequence if sequence[name] is member else sequence | {name: member}


def _holding(choice: Value, content: Value) -> Value:
    return choice if choice[1] is content else (choice[0], content)
