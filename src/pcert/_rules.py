"""Every rule that pcert names, with what breaks it and whether a user may waive it.

The reference of rules in the manual is written from these tables.
"""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import NamedTuple

from pcert._errors import ParameterError


class Rule(NamedTuple):
    name: str
    broken_when: str
    waivable: bool = False


def _waivable(name: str, broken_when: str) -> Rule:
    return Rule(name, broken_when, waivable=True)


BY_VERDICT = {
    "malformed": [
        Rule("encoding", "The bytes are not the canonical encoding of what they should hold."),
        Rule("limit", "An object, a chain or a request is too large."),
        Rule("certificate-type", "The key and the signature do not fit the certificate's type."),
        Rule("public-key", "A key is not a point on its curve, or cannot be used."),
        Rule("envelope", "A request or a response lacks the layers or the PSID that it needs."),
        Rule("request-fields", "A request holds a field that it may not hold."),
        Rule("trust-list-form", "A list or a link holds what its kind may not hold."),
        _waivable("permissions-present", "A certificate has no list of permissions at all."),
        _waivable("repeated-psid", "appPermissions names a PSID twice."),
        _waivable("repeated-all", "A list of permissions has two groups for all PSIDs."),
        _waivable("min-chain-length", "A CA's group of permissions has a minChainLength of 0."),
        _waivable("negative-chain-length", "A group of permissions has a negative chain length."),
        _waivable("bitmap-length", "The value and the mask of a bitmap range differ in length."),
        _waivable("ee-type-empty", "An eeType has no bit set."),
        _waivable("region-form", "A region is invalid in itself."),
        _waivable("expiry-order", "A message's expiryTime is not after its generationTime."),
        _waivable("p2pcd-request", "A header holds both kinds of peer-to-peer request."),
        _waivable("signer-chain", "A certificate in a signer field did not issue the one before."),
        _waivable("crl-dates", "A CRL's nextCrl is not after its issueDate."),
        _waivable("crl-psid", "A CRL is not signed under PSID 256."),
        _waivable("crl-lists", "A linkage CRL has none of its lists of entries."),
        _waivable("request-craca", "A request has a cracaId or a crlSeries that is not zero."),
        _waivable("request-key-form", "A request has its key in the wrong form."),
    ],
    "unsigned": [Rule("signed", "The message is unsecured or encrypted.")],
    "unsupported algorithm": [
        Rule("algorithm", "The signature has an algorithm that pcert lacks, such as SM2."),
        Rule("unknown-extension", "A critical field, such as a region, has an unknown form."),
        Rule("broken-rsa", "An RSA butterfly key has signed, and that was not allowed."),
    ],
    "bad signature": [
        Rule("signature", "The signature does not hold."),
        Rule("signature-algorithm", "The algorithm or the hash does not go with the signer's key."),
        Rule("hashed-id", "An issuer or a signer with a 384-bit key is named by its SHA-256 hash."),
        Rule("detached-payload", "The given payload was not signed. Without one, it is undecided."),
    ],
    "missing issuer": [
        Rule("issuer-known", "The certificate of an issuer was not given."),
        Rule("signer-known", "The certificate or the key of a message's signer was not given."),
    ],
    "untrusted root": [
        Rule("trust-anchor", "The chain does not lead to a trust anchor."),
        Rule("trust-list-signer", "A list's signer is not trusted to sign such a list."),
        Rule("trust-list-quorum", "Too few trusted electors have signed a list."),
    ],
    "revoked": [
        Rule("revocation", "A CRL that counts lists a certificate of the chain."),
        Rule("trust-list-removed", "A CA was taken off its list. Such a root is untrusted."),
    ],
    "not yet valid, or expired": [
        _waivable("validity", "A certificate is not valid at the time of the check."),
        _waivable("generation-time", "A message was made outside its signer's validity."),
        _waivable("message-expiry", "A message's expiryTime has passed."),
        _waivable("crl-current", "The time of the check is not between a CRL's two dates."),
        _waivable("trust-list-current", "A list or a link is dated in the future, or is overdue."),
    ],
    "beyond the issuer's validity": [
        _waivable("validity-nesting", "A certificate's validity reaches beyond its issuer's."),
        _waivable("expiry-nesting", "A message expires after its signer's certificate does."),
    ],
    "beyond permissions": [
        Rule("issuer-is-ca", "An issuer may not issue certificates."),
        Rule("signer-role", "The signer of a request or a response has the wrong role."),
        Rule("authority-permission", "A device asks for an authority's role, or to sign CRLs."),
        Rule("crl-signer", "A CRL's signer may not sign CRLs."),
        Rule("crl-series", "A CRL's signer may not sign this series."),
        Rule("crl-craca", "A CRL's signer may not sign for this CRACA."),
        Rule("trust-list-permissions", "The signer's SSP does not allow a list or an entry of it."),
        _waivable("psid", "An issuer does not grant a PSID."),
        _waivable("ssp-range", "An SSP is not in the range that an issuer grants."),
        _waivable("chain-length", "An issuer does not grant a PSID at this depth."),
        _waivable("ee-type", "An issuer does not grant a PSID to this type of end entity."),
        _waivable("assurance-level", "The assurance level or its confidence exceeds an issuer's."),
        _waivable("message-psid", "A signer's certificate lacks the message's PSID."),
        _waivable("message-ssp", "A message under PSID 623 needs a bit that its signer lacks."),
        _waivable("may-request", "A signer lacks the certRequestPermissions that a request needs."),
    ],
    "beyond region, or undecided": [
        _waivable("region", "A certificate's region is not inside its issuer's."),
        _waivable("generation-location", "A message was made outside its signer's region."),
    ],
    "undecided": [
        Rule("crl-trust", "A CRL that lists or covers a certificate cannot be trusted."),
        Rule("crl-kind", "A CRL holds entries that pcert cannot evaluate, such as single seeds."),
        Rule("crl-required", "A revocation status is unknown, and a CRL was required."),
        Rule("canonical-key", "A request names a canonical id whose key was not given."),
        Rule("trust-list-conflict", "Two lists of one number, or of rival TLMs, disagree."),
        _waivable(
            "trust-list-sequence",
            "A list is missing before a delta. A list that a later one replaces is expired.",
        ),
    ],
    "unproven": [Rule("implicit", "No message has yet proven the key of an implicit certificate.")],
}

OF_PARTIES = [
    Rule("parsing", "The message does not decode."),
    Rule("message-type", "It is not the expected kind of message."),
    Rule("unencrypted", "It is not encrypted where it must be."),
    Rule("decryption", "This party cannot decrypt it."),
    _waivable("stale", "It is too old, or is an answer that is much older than its request."),
    _waivable("future-time", "It is dated more than five minutes ahead."),
    Rule("replay", "It has the contents of an earlier request, but other bytes."),
    Rule("unregistered", "The device is unknown."),
    Rule("blocked", "The device is revoked."),
    Rule("max-requests", "The device has made too many requests in seven days."),
    Rule("min-wait", "The request comes too soon after the last."),
    Rule("max-overlap", "Its certificates would overlap those of an earlier request too long."),
    Rule("max-downloads", "The device has made too many downloads in seven days."),
    Rule("download-wait", "The download comes too soon after the last."),
    _waivable("requested-validity", "The validity exceeds that of the enrollment or of a CA."),
    _waivable("requested-region", "The region exceeds that of the enrollment or of a CA."),
    _waivable("rollover", "A successor is asked for, and the enrollment lacks canRequestRollover."),
    Rule("implicit-curve", "An implicit certificate is asked for on a curve that has none."),
    Rule("rsa-size", "A number in an RSA request has a size that is not served."),
    Rule("cubk", "The request and the ACA disagree about compact unified butterfly keys."),
    Rule("unsupported", "The request asks for a variant that pcert does not serve."),
    Rule("linkage-values", "The shares of the linkage authorities do not fit the request."),
    Rule("request-hash", "An answer belongs to another request."),
    Rule("first-period", "An acknowledgement names no first period."),
    Rule("download", "The files of a download do not fit the request."),
    Rule("key-mismatch", "A certificate does not hold the key that the device derives."),
    _waivable("not-as-requested", "A certificate is not what the device asked for."),
    Rule("not-ready", "The download is not ready yet."),
    Rule("unknown-file", "The route or the download does not exist, or is another device's."),
    Rule("dropped", "The RA has given up the request."),
    Rule("unknown-certificate", "The certificate to revoke is not from this PKI."),
    Rule("key-tag", "The keyTag of a European request is not that of the requested keys."),
    Rule("encryption-key", "The encryption key that a European request names cannot be used."),
    Rule("unknown-ea", "The request names another EA."),
    Rule("invalid-ea", "The EA or its answer does not verify."),
    Rule("invalid-aa", "A request for validation does not come from a sound AA."),
    Rule("aa-signature", "The AA's signature on a request for validation does not hold."),
    Rule("response-code", "A European PKI answered with a code that stands for several rules."),
]

OF_HTTP = [
    Rule("method", "The route takes another method."),
    Rule("timeout", "The request came too slowly."),
    Rule("busy", "The server has too many connections or waiting requests."),
    Rule("server-error", "The server cannot read or write its folder. Its log has the cause."),
    Rule("http-status", "Another server answered with a status that names no rule."),
]

OF_LINT = [
    Rule("non-canonical", "The bytes are valid OER, but not the canonical form that is hashed."),
    Rule("uncompressed-key", "A key is uncompressed, so the bytes sent are not those hashed."),
    Rule("wrong-hash", "The issuer field names a hash that does not go with the signature."),
    Rule("empty-validity", "The duration is zero."),
    Rule("shared-key", "Two pseudonyms share a verification key."),
    Rule("shared-encryption-key", "They share an encryption key."),
    Rule("shared-id", "They share a name or a binary identifier."),
    Rule("shared-linkage-value", "They share a linkage value."),
    Rule("shared-group-index", "They share the jValue of a group linkage value."),
    Rule("shared-modulus", "They share an RSA modulus."),
    Rule("repeated-nonce", "Two signatures share their r, which reveals the issuer's private key."),
    Rule("recoverable-private-key", "Lint has just factored the modulus of an RSA certificate."),
    Rule("etsi-id", "The certificate's id has the wrong form for its role."),
    Rule("etsi-fields", "A field that the profile forbids is present, or a needed one is absent."),
    Rule("etsi-permissions", "A permission is missing, or is held or issued beyond the role."),
    Rule("etsi-implicit", "Something other than an authorization ticket is implicit."),
    Rule("etsi-algorithm", "A key, a hash or a signature is not one of ETSI's."),
    Rule("etsi-header", "A message's header lacks a field, or holds one that it may not."),
    Rule("etsi-list", "A root's full trust list names no distribution centre for that root."),
    Rule("etsi-signer", "A message names its signer in a form that its application forbids."),
]

OF_THE_VERIFIER = [rule for rules in BY_VERDICT.values() for rule in rules]
VERIFIER_WAIVABLE = frozenset(rule.name for rule in OF_THE_VERIFIER if rule.waivable)


def waivers_among(rules: Iterable[Rule], names: Iterable[str]) -> frozenset[str]:
    """The names, if each is that of a waivable one of the rules."""
    waivable = {rule.name: rule.waivable for rule in rules}
    wanted, allowed = frozenset(names), sorted(name for name in waivable if waivable[name])
    for name in sorted(wanted.difference(allowed)):
        if name in waivable:
            raise ParameterError(f"the rule {name} cannot be waived")
        if close := get_close_matches(name, allowed, n=1):
            raise ParameterError(f"no rule {name!r} can be waived; did you mean {close[0]}?")
        listed = ", ".join(allowed)
        raise ParameterError(f"no rule {name!r} can be waived; those that can are {listed}")
    return wanted
