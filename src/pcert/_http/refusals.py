"""The names that both sides use, and how a refusal is written in HTTP and read back."""

import re
from enum import IntEnum

from pcert._errors import RefusedError
from pcert._render.escape import escape

ERROR_HEADER = "Ieee-1609.2.1-Error"
AUTHORIZATION_HEADER = "Ieee-1609.2.1-Authorization"
PERIODS_HEADER = "Pcert-Periods"  # the standard has no message that tells a device the grid
ENROLLMENT, AUTHORIZATION = "enrollment-certificate", "authorization-certificate"
SUCCESSOR = "successor-enrollment-certificate"

_LONGEST_DETAIL = 500
_BODY = re.compile(r"refused \[([a-z0-9-]{1,40})\]: (.*)", re.S)


class Asked(IntEnum):
    """What was asked for. Some rules have another code for each."""

    ENROLLMENT = 0
    SUCCESSOR = 1
    AUTHORIZATION = 2
    DOWNLOAD = 3


class StatusError(RefusedError):
    """A refusal with its HTTP status, and for 400 and 403 the standard's code."""

    def __init__(self, status: int, rule: str, detail: str, code: int | None = None) -> None:
        super().__init__(rule, detail)
        self.status, self.code = status, code


# A client reads a code as the first rule that has it.
_CODES: dict[str, int | tuple[int, int, int, int]] = {
    "unencrypted": 10,
    "blocked": 20,
    "unregistered": 21,
    "psid ssp-range authority-permission ee-type chain-length": (31, 31, 30, 30),
    "request-fields request-craca assurance-level": 32,
    "requested-region region": 33,
    "unsupported cubk implicit-curve certificate-type": 34,
    "requested-validity": (35, 35, 712, 35),
    "trust-anchor issuer-known issuer-is-ca signer-known validity-nesting revocation crl-trust": 40,
    "decryption": 41,
    "parsing message-type envelope encoding limit unknown-extension": 42,
    "signature signature-algorithm signed canonical-key": 43,
    "future-time": 50,
    "permissions-present repeated-psid repeated-all bitmap-length ee-type-empty "
    "min-chain-length negative-chain-length": (61, 61, 60, 60),
    "validity signer-role may-request message-psid rollover": 62,
    "region-form": 63,
    "public-key request-key-form rsa-size algorithm": 64,
    "stale": (70, 77, 77, 74),
    "max-requests": (71, 79, 79, 79),
    "min-wait": (73, 711, 711, 711),
    "max-downloads": 75,
    "download-wait": 76,
    "max-overlap": 710,
}
_CODE_OF_RULE = {
    rule: (code,) * len(Asked) if isinstance(code, int) else code
    for rules, code in _CODES.items()
    for rule in rules.split()
}
_RULE_OF_CODE = {code: rule for rule, codes in reversed(_CODE_OF_RULE.items()) for code in codes}
_UNDEFINED, _OUTSIDE_ENROLLMENT = 99, 711


def with_status(refusal: RefusedError, asked: Asked) -> StatusError:
    rule, detail = refusal.rule, refusal.detail
    if rule in ("not-ready", "unknown-file"):
        return StatusError(404, rule, detail)
    code = _CODE_OF_RULE[rule][asked] if rule in _CODE_OF_RULE else _UNDEFINED
    if asked is Asked.DOWNLOAD and rule in ("signature", "validity"):
        return StatusError(403, rule, detail, code if rule == "signature" else _OUTSIDE_ENROLLMENT)
    return StatusError(400, rule, detail, code)


def read_refusal(status: int, header: str, body: bytes) -> StatusError:
    """pcert's server names the rule. Any other's is told from its code."""
    found = re.fullmatch(r"40[03]-([0-9]{2,3})", header.strip())
    code, text = int(found[1]) if found else None, body[:4096].decode(errors="replace").strip()
    if own := _BODY.fullmatch(text):
        rule, text = own.groups()
    elif (status, code) == (403, _OUTSIDE_ENROLLMENT):
        rule = "validity"
    else:
        rule = _RULE_OF_CODE.get(code or 0, "http-status")
    said = f"HTTP {found[0] if found else status}"
    text = escape(text[:_LONGEST_DETAIL])
    return StatusError(status, rule, f"{text} ({said})" if text else said, code)
