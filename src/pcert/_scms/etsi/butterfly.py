"""The RA and the ACA as the EA and the AA play them: in ETSI's envelopes, and with no linkage.

What they would sign they return bare, and it is signed as it leaves.
"""

from collections.abc import Sequence
from datetime import datetime
from typing import ClassVar

from pcert._crypto.hashing import sha256
from pcert._dot2.messages import EncryptedMessage, SignedMessage
from pcert._dot2.recipients import Recipient, unseal
from pcert._dot2.time import from_time32
from pcert._dot2.unsigned import UnsignedCertificate
from pcert._dot2dot1.messages import EeRaCertRequest, RaAcaCertRequest, RaEeCertInfo
from pcert._dot2dot1.parameters import OriginalParams, UnifiedParams
from pcert._dot2dot1.pdu import ScmsMessage, request_hash
from pcert._errors import RefusedError
from pcert._etsi import messages
from pcert._scms.aca import AuthorizationCA
from pcert._scms.admission import Sender
from pcert._scms.directory import ETSI
from pcert._scms.etsi import attributes, envelopes
from pcert._scms.ra import RegistrationAuthority
from pcert._scms.records import RequestKey
from pcert._typed.structure import to_value

_NO_DATE = from_time32(0)


class EaAsRa(RegistrationAuthority):
    _profile: ClassVar = ETSI

    def _approve(self, asked: EeRaCertRequest, device: Sender) -> EeRaCertRequest:
        if not isinstance(asked.additional_params, OriginalParams | UnifiedParams):
            raise RefusedError("unsupported", "butterfly keys are original or unified here")
        attributes.check_butterfly_ticket(asked)
        return super()._approve(asked, device)

    def _acknowledge(self, request_hash: bytes, first_i: int | None, at: datetime) -> bytes:
        info = RaEeCertInfo(
            generation_time=at, current_i=first_i or 0, request_hash=request_hash, next_dl_time=at
        )
        return messages.pdu_around(info)

    def _for_the_aca(self, request: RaAcaCertRequest) -> tuple[bytes, RequestKey]:
        pdu = messages.pdu_around(request.replace(butterfly_explicit=False))
        signed = messages.signed(pdu, self._credential, request.generation_time, self._randomness)
        encrypted, key = envelopes.encrypted_to(self._directory["aa"], signed, self._randomness)
        message, key_id = encrypted.to_bytes(), Recipient.from_symmetric_key(key).id
        return message, RequestKey(key_id, request_hash(message), key)

    def _in_the_clear(self, own_request: bytes) -> bytes:
        kept = self._requested(RequestKey, request_hash=request_hash(own_request))
        return unseal(kept.key, to_value(EncryptedMessage.from_bytes(own_request).ciphertext))

    def _info_file(self, info: RaEeCertInfo, at: datetime) -> bytes:
        pdu = messages.pdu_around(info)
        return messages.signed(pdu, self._credential, at, self._randomness).to_bytes()

    def _collect_all(self, responses: Sequence[bytes], at: datetime) -> None:
        super()._collect_all(list(map(self._decrypted, responses)), at)

    def _decrypted(self, response: bytes) -> bytes:
        message = EncryptedMessage.from_bytes(response)
        kept = self._requested(
            RequestKey, id=message.recipients[0].id if message.recipients else b""
        )
        return unseal(kept.key, to_value(message.ciphertext))


class AaAsAca(AuthorizationCA):
    _profile: ClassVar = ETSI

    def _issue_all(self, messages: Sequence[bytes], at: datetime) -> list[bytes]:
        opened = [envelopes.Opened.by(one, self._identity, self._randomness) for one in messages]
        answers = self._answer_all(
            [one.plaintext for one in opened], map(request_hash, messages), at
        )
        return [one.reply(answer, at) for one, answer in zip(opened, answers, strict=True)]

    def _approve(self, asked: RaAcaCertRequest) -> UnsignedCertificate:
        if asked.cert_enc_key is None:
            raise RefusedError("unencrypted", "a plain response would show the EA a ticket")
        attributes.check_butterfly_ticket(asked)
        return super()._approve(asked).replace(craca_id=bytes(3), crl_series=0)

    def _sign(self, body: ScmsMessage) -> bytes:
        return messages.pdu_around(body)

    def _signed_data(self, payload: bytes, at: datetime) -> SignedMessage:
        return messages.signed(payload, self._credential, at, self._randomness)

    def _undated_digest(self, asked: RaAcaCertRequest, ra: Sender) -> bytes:
        undated = asked.replace(generation_time=_NO_DATE)
        return sha256(undated.to_bytes() + ra.certificate.canonical)
