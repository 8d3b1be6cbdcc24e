"""The parts of the messages that carry keys, linkage values and sealed responses."""

from typing import NamedTuple, TypeAlias

from pcert._crypto.points import Point
from pcert._dot2.keys import PublicKey
from pcert._dot2.messages import Spdu
from pcert._errors import UnsupportedError
from pcert._oer.schema import Value
from pcert._typed.conversions import converts
from pcert._typed.fields import wire
from pcert._typed.structure import Structure, from_value, to_value


class AdditionalParams(Structure):
    """What a request adds to its key. Each alternative is a subclass."""

    def __init_subclass__(cls, *, kind: str) -> None:
        super().__init_subclass__(of="AdditionalParams", within=kind)
        _PARAMS[kind] = cls

    @classmethod
    def _class_for(cls, value: Value) -> type:
        if value[0] not in _PARAMS:
            raise UnsupportedError(f"additionalParams has the unknown form {value[0]}")
        return _PARAMS[value[0]]


_PARAMS: dict[str, type[AdditionalParams]] = {}


class OriginalParams(AdditionalParams, kind="original"):
    """The original butterfly scheme: a second caterpillar key, and an AES key to expand each."""

    signing_expansion: bytes
    encryption_key: PublicKey | Point
    encryption_expansion: bytes


class UnifiedParams(AdditionalParams, kind="unified"):
    """One caterpillar key serves for signing and for the response's encryption."""

    expansion: bytes = wire("")


class CompactUnifiedParams(AdditionalParams, kind="compactUnified"):
    """As `UnifiedParams`, and the ACA does not sign its responses."""

    expansion: bytes = wire("")


class EncryptionKeyParams(AdditionalParams, kind="encryptionKey"):
    """No butterfly, but one certificate whose response is encrypted to this key."""

    encryption_key: PublicKey | Point = wire("")


class RsaParams(AdditionalParams, kind="rsaButterfly"):
    """The broken RSA scheme: α encrypted to the RA, and β to the ACA."""

    enc_alpha: bytes
    enc_beta: bytes


ButterflyParams: TypeAlias = OriginalParams | UnifiedParams | CompactUnifiedParams | RsaParams


class EncryptedIndividualPLV(Structure):
    """A pre-linkage value, which one linkage authority has encrypted to the ACA."""

    la_id: bytes
    enc_plv: Spdu


class LinkageInfo(Structure):
    """The two shares of a linkage value."""

    enc_plv1: EncryptedIndividualPLV
    enc_plv2: EncryptedIndividualPLV


class AcaResponse(NamedTuple):
    """`form` is "plain" (unsecured), "private" (encrypted, then signed) or "cubk" (encrypted)."""

    form: str
    message: Spdu


def _read_response(value: Value) -> AcaResponse:
    if not isinstance(value[1], dict):
        raise UnsupportedError(f"the response has the unknown form {value[0]}")
    return AcaResponse(value[0], from_value(Spdu, value[1]))


def _read_expansion(value: Value) -> bytes:
    if value[0] != "aes128":
        raise UnsupportedError(f"the expansion function {value[0]} is unknown")
    return bytes(value[1])


converts("AcaResponse", _read_response, lambda response: (response[0], to_value(response[1])))
converts("ButterflyExpansion", _read_expansion, lambda key: ("aes128", key))
