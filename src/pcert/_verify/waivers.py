"""The name of every rule, and which of them a user may waive."""

from collections.abc import Collection, Iterable
from difflib import get_close_matches

from pcert._errors import ParameterError
from pcert._verify.messages import exchange

WAIVABLE = exchange.WAIVABLE.union(
    {
        # One certificate
        "permissions-present",
        "repeated-psid",
        "repeated-all",
        "min-chain-length",
        "negative-chain-length",
        "bitmap-length",
        "ee-type-empty",
        "region-form",
        "validity",
        # A certificate and its issuers
        "validity-nesting",
        "assurance-level",
        "psid",
        "ssp-range",
        "chain-length",
        "ee-type",
        "region",
        # A message and its signer
        "message-psid",
        "message-ssp",
        "may-request",
        "generation-time",
        "generation-location",
        "message-expiry",
        "expiry-order",
        "expiry-nesting",
        "p2pcd-request",
        "signer-chain",
        # The form of a CRL
        "crl-psid",
        "crl-dates",
        "crl-current",
        "crl-lists",
        # Whether a trust list is up to date
        "trust-list-current",
        "trust-list-sequence",
    }
)
FIRM = exchange.FIRM.union(
    {
        # What cannot be read cannot be judged
        "encoding",
        "limit",
        "certificate-type",
        "public-key",
        "algorithm",
        "unknown-extension",
        # Signatures
        "signed",
        "signature",
        "signature-algorithm",
        "hashed-id",
        "detached-payload",
        "canonical-key",
        "implicit",
        "broken-rsa",
        # Trust
        "trust-anchor",
        "issuer-known",
        "signer-known",
        "issuer-is-ca",
        "trust-list-signer",
        "trust-list-quorum",
        "trust-list-permissions",
        "trust-list-form",
        "trust-list-removed",
        "trust-list-conflict",
        # Revocation
        "revocation",
        "crl-required",
        "crl-trust",
        "crl-kind",
        "crl-signer",
        "crl-series",
        "crl-craca",
    }
)


def checked(names: Iterable[str], also: Collection[str] = ()) -> frozenset[str]:
    """`also` holds the waivable rules of the caller's own."""
    rules, allowed = frozenset(names), WAIVABLE.union(also)
    for name in sorted(rules - allowed):
        if name in FIRM:
            raise ParameterError(
                f"the rule {name} cannot be waived: it guards signatures, trust or revocation"
            )
        if close := get_close_matches(name, allowed, n=1):
            raise ParameterError(f"no rule {name!r} can be waived; did you mean {close[0]}?")
        listed = ", ".join(sorted(allowed))
        raise ParameterError(f"no rule {name!r} can be waived; those that can are {listed}")
    return rules
