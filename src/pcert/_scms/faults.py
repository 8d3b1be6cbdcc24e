"""Makes sound answers wrong on purpose, so that a client can be tested against them.

A fault works on what the parties have answered, and records nothing. So the parties have no branch
for it, and their folder stays sound.
"""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import get_args

from cryptography.hazmat.primitives.asymmetric.ec import EllipticCurvePublicKey

from pcert._crypto.curves import curve_of
from pcert._crypto.linkage import VALUE_SIZE
from pcert._crypto.randomness import SYSTEM
from pcert._dot2.builder import CertificateBuilder, issue_explicit
from pcert._dot2.certificate import Credential
from pcert._dot2.encryption import encrypt_message
from pcert._dot2.keys import as_ecc, as_point
from pcert._dot2.messages import EncryptedMessage, SignedMessage, Spdu
from pcert._dot2.permissions import Permission
from pcert._dot2.recipients import Recipient
from pcert._dot2.revocation_list import HashListing, crl_in, hash_entry, sign_crl
from pcert._dot2.unsigned import LinkageData, ReconstructionValue, UnsignedCertificate
from pcert._dot2dot1 import download, pdu
from pcert._dot2dot1.archive import read_zip, write_zip
from pcert._dot2dot1.elector_lists import CertificateChain, CompositeCrl, MultiSignedCtl
from pcert._dot2dot1.messages import (
    AcaRaCertResponse,
    EcaEeCertResponse,
    RaAcaCertRequest,
    RaEeCertAck,
    RaEeCertInfo,
)
from pcert._errors import ParameterError
from pcert._etsi import messages as etsi
from pcert._etsi.lists import CaRevocationList, TrustList, list_in
from pcert._scms.aca import AuthorizationCA
from pcert._scms.bodies import body_of
from pcert._scms.directory import ETSI, Directory, Identity, party_for
from pcert._scms.ee_responses import answered_request
from pcert._scms.etsi import envelopes
from pcert._scms.ra import RegistrationAuthority
from pcert._scms.records import Authorization

FAULTS = {
    "wrong-key": "Certificates hold another key. A sound client holds each against its own.",
    "wrong-issuer": "A look-alike CA issues them. A sound client verifies each one's chain.",
    "wider-permissions": "They have one more PSID. A sound client takes only what it asked for.",
    "bad-signature": "Answers have a wrong signature. A sound client verifies each.",
    "wrong-request-hash": "Answers name another request. A sound client compares the hash.",
    "stale": "Answers are dated two days ago. A sound client checks their time.",
    "truncated": "Answers lack their second half. A sound client says so, and keeps its request.",
    "expired-list": "Lists are past their next update. A sound client takes no trust from them.",
    "forged-list": "Lists have a wrong signature. A sound client uses nothing in them.",
    "revoked-ca": "The CRL lists the ACA or the AA. A sound client takes nothing from that CA.",
    "busy": "Each route first answers 503 with Retry-After. A sound client waits, and asks again.",
}
_OF_CERTIFICATES = ("wrong-key", "wrong-issuer", "wider-permissions")
_OF_LISTS = ("expired-list", "forged-list", "revoked-ca")
_Answer = EcaEeCertResponse | RaEeCertAck | RaEeCertInfo | AcaRaCertResponse | etsi.Response
_AGE = timedelta(days=2)
_FIRST_EXTRA_PSID = 137


def check_fault(name: str) -> str:
    if name not in FAULTS:
        raise ParameterError(f"the faults are {', '.join(FAULTS)}, and not {name!r}")
    return name


@dataclass(frozen=True, repr=False)
class FaultyParties:
    """One of `FAULTS`, at one moment. `busy` is for the server, and changes no answer."""

    name: str
    directory: Directory
    identities: Mapping[str, Identity]
    ra: RegistrationAuthority
    aca: AuthorizationCA
    at: datetime

    def in_answer(self, request: bytes, answer: bytes) -> bytes:
        """For what answers a device's request. Enrollment certificates stay sound."""
        if self.name == "truncated":
            return answer[: len(answer) // 2]
        if answer.startswith(b"PK"):
            return self._download(answer) if self.name in _OF_CERTIFICATES else answer
        message = Spdu.from_bytes(answer)
        if isinstance(message, SignedMessage):
            return self._signed_answer(message).to_bytes()
        aes_key = self._aes_key(request)
        signed = SignedMessage.from_bytes(envelopes.decrypted_answer(answer, aes_key).to_bytes())
        if (wrong := self._signed_answer(signed)) is signed:
            return answer
        recipient = Recipient.from_symmetric_key(aes_key, direct=True)
        return encrypt_message(wrong, [recipient], SYSTEM).to_bytes()

    def in_publication(self, data: bytes) -> bytes:
        """For a file that anyone may fetch."""
        if self.name in _OF_LISTS and data.startswith(b"PK"):
            return write_zip((n, self.in_publication(one)) for n, one in read_zip(data).items())
        if self.name in _OF_LISTS and data.startswith(b"\3"):
            return self._list(Spdu.from_bytes(data)).to_bytes()
        return data

    def _signer(self, role: str) -> Credential:
        return self.identities[party_for(role, self.directory.profile)].credential

    def _aes_key(self, request: bytes) -> bytes:
        message = EncryptedMessage.from_bytes(request)
        named = {recipient.id for recipient in message.recipients}
        role = "ea" if self.directory["ea"].hashed_id8 in named else "aa"
        return envelopes.decrypted(message, self.identities[role])[1]

    def _signed_answer(self, message: SignedMessage) -> Spdu:
        body: _Answer = body_of(message, *get_args(_Answer))
        at, is_european = self.at, self.directory.profile == ETSI
        if self.name == "bad-signature":
            return _forged(message)
        if self.name == "wrong-request-hash":
            body = body.replace(request_hash=_flipped(body.request_hash))
        elif self.name == "stale":
            at -= _AGE
            body = body if isinstance(body, etsi.Response) else body.replace(generation_time=at)
        elif (
            self.name in _OF_CERTIFICATES
            and isinstance(body, etsi.InnerAtResponse)
            and body.certificate
        ):
            contents = self._contents(body.certificate.to_be_signed)
            body = body.replace(certificate=issue_explicit(contents, self._issuer(), SYSTEM))
        else:
            return message
        if is_european or isinstance(body, etsi.Response):
            signer = self._signer(
                "aa" if message.signer == self.directory["aa"].hashed_id8 else "ea"
            )
            return etsi.signed(etsi.pdu_around(body), signer, at, SYSTEM)
        return pdu.signed(
            body, self._signer("eca" if isinstance(body, EcaEeCertResponse) else "ra"), SYSTEM
        )

    def _download(self, archive: bytes) -> bytes:
        """The true responses are encrypted to the device, so others are made from its request."""
        true, ra, aca = download.unpack(archive), self.ra, self.aca
        request_hash = answered_request(archive)
        record = ra._requested(Authorization, request_hash=request_hash)
        certifier, responses = copy(aca), {}
        certifier._credential = self._issuer()
        for i, j, asked in ra._queue.expander.requests(
            record, [true.i or record.first_i], (), self.at
        ):
            wrong = asked.replace(tbs_cert=self._contents(self._as_issued(asked, i)))
            response = certifier._certify(wrong, wrong.tbs_cert, aca._cocoon(wrong), self.at)
            sealed = aca._signed_response(
                aca._encrypted_response(asked, aca._cocoon(asked), response), self.at
            )
            responses[j] = sealed.message.to_bytes()
        return download.pack(download.FileName(request_hash, true.i), true.info or b"", responses)

    def _as_issued(self, asked: RaAcaCertRequest, i: int) -> UnsignedCertificate:
        tbs = asked.tbs_cert
        is_linked = isinstance(tbs.id, LinkageData)
        return tbs.replace(id=LinkageData(i, SYSTEM.octets(VALUE_SIZE))) if is_linked else tbs

    def _contents(self, tbs: UnsignedCertificate) -> UnsignedCertificate:
        if self.name == "wider-permissions":
            extra = max(_FIRST_EXTRA_PSID, *(one.psid + 1 for one in tbs.app_permissions))
            return tbs.replace(app_permissions=[*tbs.app_permissions, Permission(extra)])
        if self.name == "wrong-key":
            issuer_key = as_ecc(self._signer("aca").key)
            curve = curve_of(tbs.key if isinstance(tbs.key, EllipticCurvePublicKey) else issuer_key)
            point = as_point(SYSTEM.private_key(curve).public_key())
            is_implicit = isinstance(tbs.key, ReconstructionValue)
            return tbs.replace(key=ReconstructionValue(point.to_bytes()) if is_implicit else point)
        return tbs

    def _issuer(self) -> Credential:
        true = self._signer("aca")
        if self.name != "wrong-issuer":
            return true
        key = SYSTEM.private_key(curve_of(as_ecc(true.key)))
        return Credential(CertificateBuilder.like(true.certificate).self_sign(key), key)

    def _list(self, message: Spdu) -> Spdu:
        if isinstance(message, SignedMessage):
            return self._signed_list(message)
        match body := pdu.pdu_in(message).body:
            case MultiSignedCtl() if self.name == "forged-list":
                body = body.replace(signatures=list(map(_forged, body.signatures)))
            case CertificateChain():
                body = body.replace(home_ctl=self._list(body.home_ctl))
            case CompositeCrl():
                lists = list(map(self._list, body.crl))
                body = body.replace(crl=lists, home_ctl=self._list(body.home_ctl))
        assert body
        return pdu.unsecured(body)

    def _signed_list(self, message: SignedMessage) -> Spdu:
        european, crl = list_in(message), crl_in(message)
        if not european and not crl:
            return message
        if self.name == "forged-list":
            return _forged(message)
        by_tlm = isinstance(european, TrustList) and european.by_tlm
        signer, aca = self._signer("tlm" if by_tlm else "crlg"), self.directory["aca"]
        made, due = self.at, self.at + _AGE
        if self.name == "expired-list":
            made = max(self.at - _AGE, signer.certificate.validity.not_before)
            due = made + timedelta(seconds=1)
        revoked = [aca] if self.name == "revoked-ca" else []
        if crl:
            contents, listing = crl.contents, crl.contents.listing
            if isinstance(listing, HashListing) and contents.series == aca.crl_series:
                listing = listing._replace(entries=(*listing.entries, *map(hash_entry, revoked)))
            changed = contents.replace(issue_date=made, next_crl=due, listing=listing)
            return sign_crl(changed, signer, SYSTEM)
        if isinstance(european, CaRevocationList):
            listed = [*european.revoked, *(one.hashed_id8 for one in revoked)]
            return CaRevocationList.create(listed, signer, this_update=made, next_update=due)
        if isinstance(european, TrustList) and self.name == "expired-list":
            return TrustList.create(
                european.commands,
                signer,
                by_tlm=by_tlm,
                sequence=european.sequence,
                generation_time=made,
                next_update=due,
                full=european.full,
            )
        return message


def _forged(message: Spdu) -> Spdu:
    """A signed message ends in the s of its signature."""
    return Spdu.from_bytes(_flipped(message.to_bytes()))


def _flipped(data: bytes) -> bytes:
    return data[:-1] + bytes([data[-1] ^ 1])
