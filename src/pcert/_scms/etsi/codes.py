"""The response code that stands for each of pcert's rules."""

from pcert._errors import RefusedError
from pcert._etsi.messages import (
    AuthorizationValidationResponse,
    InnerAtResponse,
    InnerEcResponse,
    Response,
)


class ResponseCodeError(RefusedError):
    """A European authority's refusal. `response` is the message that tells it, by `code`."""

    def __init__(self, rule: str, detail: str, code: str, response: bytes) -> None:
        super().__init__(rule, detail)
        self.args = rule, detail, code, response
        self.code, self.response = code, response

    def __repr__(self) -> str:
        return f"<ResponseCodeError {self.code}>"


_RESPONSES = InnerEcResponse, AuthorizationValidationResponse, InnerAtResponse
_DENIED = "deniedrequest"
_OTHERWISE = _DENIED, _DENIED, "its-aa-deniedpermissions"
_CODES = {
    "parsing encoding limit": ("cantparse", "cantparse", "its-aa-cantparse"),
    "message-type envelope": ("badcontenttype", "badcontenttype", "its-aa-badcontenttype"),
    "decryption": ("decryptionfailed", "decryptionfailed", "its-aa-decryptionfailed"),
    "request-fields": ("incompleterequest", _DENIED, "its-aa-incompleterequest"),
    "public-key": ("invalidkeys", _DENIED, "its-aa-incompleterequest"),
    "encryption-key": ("invalidencryptionkey", _DENIED, "its-aa-invalidencryptionkey"),
    "key-tag": (_DENIED, _DENIED, "its-aa-keysdontmatch"),
    "signature signature-algorithm": ("invalidsignature",) * 3,
    "unregistered signer-known issuer-known trust-anchor": ("unknownits",) * 3,
    "blocked validity generation-time": ("baditsstatus", "unknownits", "unknownits"),
    "stale future-time replay": (_DENIED, _DENIED, "its-aa-outofsyncrequest"),
    "max-requests min-wait": (_DENIED, "deniedtoomanycerts", "deniedtoomanycerts"),
    "unknown-ea": (_DENIED, "wrongea", "its-aa-unknownea"),
    "invalid-ea": (_DENIED, _DENIED, "its-aa-invalidea"),
    "invalid-aa": (_DENIED, "invalidaa", "invalidaa"),
    "aa-signature": (_DENIED, "invalidaasignature", "invalidaasignature"),
    "revocation": (_DENIED, _DENIED, "invalidaa"),
    "psid ssp-range chain-length ee-type authority-permission message-psid message-ssp "
    "requested-validity requested-region assurance-level": (
        "deniedpermissions",
        "deniedpermissions",
        "its-aa-deniedpermissions",
    ),
}
_BY_RULE = {rule: codes for rules, codes in _CODES.items() for rule in rules.split()}
_ABOUT_THE_ENVELOPE = (
    "cantparse badcontenttype imnottherecipient unknownencryptionalgorithm decryptionfailed"
)
_ABOUT_THE_REQUEST = (
    "invalidaa invalidaasignature wrongea unknownits invalidsignature invalidencryptionkey "
    "deniedtoomanycerts"
)
# Several rules share a code, so only these can be told from it.
_MEANINGS = {
    "unknownits": ("unregistered", "the EA does not know this station, or has revoked it"),
    "baditsstatus": ("blocked", "the station is revoked, or its credential has ended"),
    "invalidsignature": ("signature", "the station's signature does not hold"),
}


def code_for(rule: str, kind: type[Response]) -> str:
    return _BY_RULE.get(rule, _OTHERWISE)[_RESPONSES.index(kind)]


def passed_on(validation_code: str) -> str:
    """What the AA tells a station of the EA's refusal."""
    if validation_code in _ABOUT_THE_ENVELOPE.split():
        return f"ea-aa-{validation_code}"
    return validation_code if validation_code in _ABOUT_THE_REQUEST.split() else "deniedpermissions"


def refusal_in(response: Response, sender: str, message: bytes) -> ResponseCodeError:
    code = str(response.response_code)
    rule, meaning = _MEANINGS.get(code, ("response-code", "its log may say more"))
    return ResponseCodeError(rule, f"the {sender} answers {code}: {meaning}", code, message)
