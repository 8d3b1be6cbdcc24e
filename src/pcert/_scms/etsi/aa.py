"""The authorization authority. It sees every ticket, and never learns whose it is."""

from collections.abc import Callable
from datetime import datetime
from functools import cached_property
from hmac import compare_digest
from typing import ClassVar

from pcert._arguments import checked
from pcert._crypto.hashing import sha256
from pcert._dot2.builder import issue_explicit
from pcert._dot2.messages import SignedMessage, Spdu
from pcert._dot2.revocation_list import hash_entry
from pcert._dot2.unsigned import in_canonical_form
from pcert._dot2dot1.messages import RaAcaCertRequest
from pcert._errors import RefusedError
from pcert._etsi import messages
from pcert._etsi.messages import (
    AuthorizationValidationRequest,
    AuthorizationValidationResponse,
    CertificateSubjectAttributes,
    InnerAtRequest,
    InnerAtResponse,
)
from pcert._scms import tbs_rules
from pcert._scms.admission import earlier_answer
from pcert._scms.bodies import contents, expect
from pcert._scms.directory import ETSI, chain_of
from pcert._scms.etsi import attributes, codes, envelopes
from pcert._scms.etsi.butterfly import AaAsAca
from pcert._scms.etsi.codes import ResponseCodeError
from pcert._scms.party import Authority
from pcert._scms.records import Issuance


class AuthorizationAuthority(Authority):
    """Issues authorization tickets."""

    _profile: ClassVar = ETSI

    @checked
    def answer(
        self, request: bytes, *, at: datetime, validate: Callable[[bytes], bytes] | None = None
    ) -> bytes:
        """Answers a station's request for a ticket, or the EA's for a butterfly ticket.

        For a station, `validate` takes a request to the EA, and returns the EA's answer. Refusals
        are as with `EnrolmentAuthority.answer`.
        """
        opened = envelopes.Opened.by(request, self._identity, self._randomness)
        with opened.refusing_in(InnerAtResponse, at):
            # Without a proof of possession, some stations leave out the envelope as well.
            pdu = messages.EtsiPdu.from_bytes(messages.unwrapped(opened.plaintext))
            if not isinstance(pdu.body, RaAcaCertRequest):
                asked = expect(pdu, InnerAtRequest)
                return opened.reply(self._issue(opened, asked, validate, at), at)
        return self._aca.issue(request, at=at)

    @cached_property
    def _aca(self) -> AaAsAca:
        return AaAsAca(
            self._identity,
            self._directory,
            self._store,
            policy=self._admission.policy,
            randomness=self._randomness,
            others=self._others,
        )

    def _issue(
        self,
        opened: envelopes.Opened,
        asked: InnerAtRequest,
        validate: Callable[[bytes], bytes] | None,
        at: datetime,
    ) -> bytes:
        self._check_in_service()
        key = attributes.verification_key(asked.public_keys)
        if not compare_digest(asked.public_keys.tag(asked.hmac_key), asked.shared.key_tag):
            raise RefusedError("key-tag", "the keyTag is not that of the keys")
        if proof := _proof_of_possession(opened.plaintext):
            envelopes.check_possession(proof, key, self._admission)
        content = sha256(asked.shared.to_bytes())
        if earlier := self._store.get(Issuance, content):
            return earlier_answer(earlier, opened.hash)
        if proof:
            self._admission.check_fresh(envelopes.generation_time(proof), at)
        confirmed = self._confirmed(asked, validate, at)
        validity = confirmed.validity or asked.shared.attributes.validity
        validity = attributes.ticket_validity(validity, at, self._certificate)
        tbs = contents(confirmed.replace(id=None, validity=validity), asked.public_keys)
        attributes.check_ticket(tbs)
        tbs = in_canonical_form(tbs_rules.check_contents(tbs, self._admission))
        tbs_rules.check_within_issuers(tbs, self._chain, self._admission)
        with self._store.transaction():
            if earlier := self._store.get(Issuance, content):  # another thread was quicker
                return earlier_answer(earlier, opened.hash)
            ticket = issue_explicit(tbs, self._credential, self._randomness)
            answer = InnerAtResponse(request_hash=opened.hash, certificate=ticket).to_pdu()
            self._store.put(Issuance(content, opened.hash, answer, *hash_entry(ticket)))
        return answer

    def _confirmed(
        self, asked: InnerAtRequest, validate: Callable[[bytes], bytes] | None, at: datetime
    ) -> CertificateSubjectAttributes:
        """The EA gets neither the keys nor the HMAC key, so it cannot recognise the ticket."""
        ea = self._directory["ea"]
        if asked.shared.ea_id != ea.hashed_id8 or validate is None:
            raise RefusedError(
                "unknown-ea", f"this AA has no way to the EA {asked.shared.ea_id.hex()}"
            )
        with envelopes.refused_as("invalid-ea"):
            self._admission.check_authority(ea, "eca", at)
            self._admission.check_not_revoked(chain_of(ea, self._directory))
        body = AuthorizationValidationRequest(shared=asked.shared, ec_signature=asked.ec_signature)
        signed = messages.signed(body.to_pdu(), self._credential, at, self._randomness)
        request, aes_key = envelopes.encrypted_to(ea, signed, self._randomness)
        try:
            response, rule = validate(request.to_bytes()), None
        except ResponseCodeError as refusal:  # from an EA in this process
            response, rule = refusal.response, refusal.rule
        with envelopes.refused_as("invalid-ea"):
            message = envelopes.decrypted_answer(response, aes_key)
            kind = AuthorizationValidationResponse
            answer = envelopes.received(message, kind, ea, self._admission, at)
            envelopes.check_answers(answer, request.to_bytes())
        if answer.response_code != "ok" or answer.attributes is None:
            told = codes.refusal_in(answer, "EA", response)
            raise ResponseCodeError(rule or told.rule, told.detail, codes.passed_on(told.code), b"")
        return answer.attributes


def as_aca(aa: AuthorizationAuthority) -> AaAsAca:
    return aa._aca


def _proof_of_possession(plaintext: bytes) -> SignedMessage | None:
    message = None if plaintext.startswith(messages.VERSION) else Spdu.from_bytes(plaintext)
    return message if isinstance(message, SignedMessage) else None
