"""Outputs of version 0.1.0 that were wrong or incomplete, so that its exports still check."""

from pcert._vectors.fields import Fields

# For each verdict vector: the field, what it said, and what is right.
_CORRECTED = {
    "polygon-in-a-country": ("verdict", "undecided", "beyond region"),
    "expires-before-it-is-made": ("rules", ["expiry-order"], ["expiry-order", "message-expiry"]),
    "request-beyond-enrollment": ("rules", ["psid"], ["psid", "signer-role"]),
    "request-by-an-application-certificate": (
        "rules",
        ["may-request"],
        ["may-request", "signer-role"],
    ),
}
_OBJECTS = ("239dfa4ea4ff894f", "d8018ce6ef953a60", "8bdf813de876e7a0", "4c7db7e43b16967b")


def corrected(name: str, expected: Fields) -> Fields:
    if name not in _CORRECTED or not str(expected.get("objectSha256")).startswith(_OBJECTS):
        return expected
    field, old, new = _CORRECTED[name]
    return expected | {field: new} if expected.get(field) == old else expected
