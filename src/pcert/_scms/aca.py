"""The authorization CA. It sees every pseudonym, and never learns whose it is."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import datetime
from functools import cached_property
from itertools import repeat
from typing import NamedTuple

from cryptography.hazmat.primitives.asymmetric.ec import EllipticCurvePublicKey

from pcert._arguments import checked
from pcert._crypto.aes import xor
from pcert._crypto.curves import curve_of
from pcert._crypto.hashing import sha256
from pcert._crypto.linkage import VALUE_SIZE
from pcert._crypto.points import Point
from pcert._dot2 import keys
from pcert._dot2.builder import issue_explicit, issue_implicit
from pcert._dot2.certificate import Certificate
from pcert._dot2.encryption import decrypt_message, encrypt_message
from pcert._dot2.keys import PublicKey
from pcert._dot2.messages import SignedMessage
from pcert._dot2.recipients import Recipient
from pcert._dot2.revocation_list import expiry_of
from pcert._dot2.signing import sign_message
from pcert._dot2.unsigned import (
    LinkageData,
    ReconstructionValue,
    RsaCocoonKey,
    UnsignedCertificate,
    in_canonical_form,
    on_curve,
)
from pcert._dot2dot1 import pdu, roles
from pcert._dot2dot1.messages import AcaEeCertResponse, AcaRaCertResponse, RaAcaCertRequest
from pcert._dot2dot1.parameters import AcaResponse, LinkageInfo
from pcert._errors import RefusedError
from pcert._scms import rsa_flow, tbs_rules
from pcert._scms.admission import Sender, earlier_answer, refusing
from pcert._scms.bodies import stored_body, unsecured_payload
from pcert._scms.directory import LINKAGE_AUTHORITIES, US
from pcert._scms.la import shared_recipient
from pcert._scms.party import Authority
from pcert._scms.profiles import craca_id_under
from pcert._scms.records import Issuance, UndatedRequest
from pcert.butterfly import ecc, rsa

STRIDE = 50  # requests that go through each step together; their values still fit in a cache
_KEY_INFO_SIZE = 32
_DATE = range(5, 9)  # where generationTime lies in the ScmsPdu of an RaAcaCertRequest


class _Request(NamedTuple):
    asked: RaAcaCertRequest
    hash: bytes  # of the bytes as they were sent
    digest: bytes  # of what they sign
    undated: bytes  # of what they have in common with a renewal


class AuthorizationCA(Authority):
    """Issues pseudonym and application certificates."""

    @checked
    @refusing()
    def issue(self, request: bytes, *, at: datetime) -> bytes:
        """Answers an RaAcaCertRequestSpdu with an AcaRaCertResponseSpdu."""
        (answer,) = self._issue_all([request], at)
        return answer

    def _issue_all(self, messages: Sequence[bytes], at: datetime) -> list[bytes]:
        return self._answer_all(messages, map(pdu.request_hash, messages), at)

    def _answer_all(
        self, messages: Sequence[bytes], hashes: Iterable[bytes], at: datetime
    ) -> list[bytes]:
        self._check_in_service()
        received = self._admission.receive_all(messages, at, RaAcaCertRequest)
        requests = [
            _Request(asked, request_hash, ra.digest, self._undated_digest(asked, ra))
            for request_hash, (asked, ra) in zip(hashes, received, strict=True)
        ]
        if len({request.undated for request in requests}) < len(requests):
            raise RefusedError("replay", "one batch asks twice for the same certificate")
        with self._store.transaction():
            repeated = [self._repeat(request, at) for request in requests]
            new = [request for request, known in zip(requests, repeated, strict=True) if not known]
            answers = iter(self._issue_new(new, at))
            return [known or next(answers) for known in repeated]

    def _repeat(self, request: _Request, at: datetime) -> bytes | None:
        """An RA that has lost an answer asks again, perhaps under a new date, and gets the same."""
        if earlier := self._store.get(Issuance, request.digest):
            return earlier_answer(earlier, request.hash)
        self._admission.check_fresh(request.asked.generation_time, at)
        known = self._store.get(UndatedRequest, request.undated)
        if first := known and self._store.get(Issuance, known.digest):
            sealed = stored_body(first.answer, AcaRaCertResponse).aca_response
            answer = self._answer(request, sealed, at)
            self._store.put(
                replace(first, digest=request.digest, request_hash=request.hash, answer=answer)
            )
            return answer
        return None

    def _issue_new(self, requests: Sequence[_Request], at: datetime) -> list[bytes]:
        """All take each step before the next, so that its code stays in the CPU's caches."""
        asked, times = [request.asked for request in requests], repeat(at)
        contents = list(map(self._approve, asked))
        cocoons = list(map(self._cocoon, asked))
        responses = list(map(self._certify, asked, contents, cocoons, times))
        encrypted = list(map(self._encrypted_response, asked, cocoons, responses))
        sealed = list(map(self._signed_response, encrypted, times))
        answers = list(map(self._answer, requests, sealed, times))
        for request, response, answer in zip(requests, responses, answers, strict=True):
            entry = response.certificate.hashed_id10, expiry_of(request.asked.tbs_cert.validity)
            self._store.put(UndatedRequest(request.undated, request.digest))
            self._store.put(Issuance(request.digest, request.hash, answer, *entry))
        return answers

    def _approve(self, asked: RaAcaCertRequest) -> UnsignedCertificate:
        """The certificate's contents, with the cocoon key still in the place of its own."""
        tbs = tbs_rules.check_form(asked, self._admission)
        tbs_rules.check_within_issuers(tbs, self._chain, self._admission)
        _check_variant(asked, self._certificate)
        identifier, series = tbs.id, roles.APPLICATION_SERIES
        if isinstance(identifier, LinkageData) and asked.linkage_info:
            identifier = LinkageData(identifier.i, self._linkage_value(asked.linkage_info))
            series = roles.PSEUDONYM_SERIES
        craca_id = craca_id_under(self._certificate)
        return in_canonical_form(tbs).replace(id=identifier, craca_id=craca_id, crl_series=series)

    def _linkage_value(self, info: LinkageInfo) -> bytes:
        """The XOR of two shares, which only the ACA can decrypt."""
        shares = info.enc_plv1, info.enc_plv2
        if {share.la_id for share in shares} != self._la_keys.keys():
            raise RefusedError("linkage-values", "it needs one share from each of the two LAs")
        first, second = (
            unsecured_payload(decrypt_message(share.enc_plv, self._la_keys[share.la_id], None))
            for share in shares
        )
        if len(first) != VALUE_SIZE or len(second) != VALUE_SIZE:
            raise RefusedError("linkage-values", f"a pre-linkage value has {VALUE_SIZE} bytes")
        return xor(first, second)

    def _cocoon(self, asked: RaAcaCertRequest) -> PublicKey:
        """B, or under the RSA scheme J."""
        match asked.type, asked.tbs_cert.key:
            case "explicit", EllipticCurvePublicKey() as key:
                return key
            case "explicit", RsaCocoonKey(j):
                return j
            case "implicit", ReconstructionValue() as value:
                curve = curve_of(keys.as_ecc(self._credential.key))
                tbs_rules.check_implicit_curve(curve, self._certificate)
                return on_curve(value, curve)
        raise RefusedError("request-key-form", f"the key does not suit an {asked.type} request")

    def _certify(
        self, asked: RaAcaCertRequest, tbs: UnsignedCertificate, cocoon: PublicKey, at: datetime
    ) -> AcaEeCertResponse:
        """The certificate, and the privateKeyInfo that its holder needs: r, c or none."""
        signer, randomness = self._credential, self._randomness
        secret: int | None
        if asked.type == "implicit":
            certificate, secret = issue_implicit(tbs, keys.as_point(cocoon), signer, randomness)
        else:
            key, secret = self._butterfly_key(asked, cocoon)
            certificate = issue_explicit(tbs.replace(key=key), signer, randomness)
        info = None if secret is None else secret.to_bytes(_KEY_INFO_SIZE)
        return AcaEeCertResponse(generation_time=at, certificate=certificate, private_key_info=info)

    def _butterfly_key(
        self, asked: RaAcaCertRequest, cocoon: PublicKey
    ) -> tuple[PublicKey | Point, int | None]:
        """The key to certify. The RA, which made the cocoon key, cannot recognise it."""
        if isinstance(j := asked.tbs_cert.key, RsaCocoonKey):
            beta = rsa_flow.open_expansion(j.enc_beta, j.key, self._identity.decryption())
            (h,) = rsa.butterfly_keys([j.key], beta, o=rsa_flow.multipliers(1, self._randomness))
            return h, None
        if not asked.butterfly_explicit and self._profile == US:  # ETSI leaves the flag clear
            return cocoon, None
        b = keys.as_point(cocoon)
        if b.curve.size == _KEY_INFO_SIZE:
            return ecc.butterfly_key(b, self._randomness.private_key(b.curve))
        c = int.from_bytes(self._randomness.octets(_KEY_INFO_SIZE))  # on a larger curve too
        return ecc.butterfly_key(b, b.curve.private_key(c))

    def _encrypted_response(
        self, asked: RaAcaCertRequest, cocoon: PublicKey, response: AcaEeCertResponse
    ) -> AcaResponse:
        """The RA passes the response on, and must not see the certificate."""
        plain, key = pdu.unsecured(response), cocoon if asked.cubk else asked.cert_enc_key
        if key is None:
            return AcaResponse("plain", plain)
        recipient = Recipient.from_public_key(keys.as_key(key))
        encrypted = encrypt_message(plain, [recipient], self._randomness)
        return AcaResponse("cubk" if asked.cubk else "private", encrypted)

    def _signed_response(self, encrypted: AcaResponse, at: datetime) -> AcaResponse:
        """The signature shows the device that the RA did not put a key of its own in between."""
        if encrypted.form != "private":
            return encrypted
        return AcaResponse("private", self._signed_data(encrypted.message.to_bytes(), at))

    def _signed_data(self, payload: bytes, at: datetime) -> SignedMessage:
        return sign_message(payload, pdu.HEADER, self._credential, self._randomness)

    def _undated_digest(self, asked: RaAcaCertRequest, ra: Sender) -> bytes:
        """What a request has in common with its renewals."""
        data = ra.signed.tbs_bytes
        return sha256(data[: _DATE.start] + data[_DATE.stop :] + ra.certificate.canonical)

    def _answer(self, request: _Request, sealed: AcaResponse, at: datetime) -> bytes:
        return self._sign(
            AcaRaCertResponse(generation_time=at, request_hash=request.hash, aca_response=sealed)
        )

    @cached_property
    def _la_keys(self) -> dict[bytes, Recipient]:
        return {
            la_id: shared_recipient(self._identity, self._directory[name], la_id)
            for la_id, name in zip(self._la_ids, LINKAGE_AUTHORITIES, strict=True)
        }


@refusing()
def issue_all(aca: AuthorizationCA, requests: Sequence[bytes], at: datetime) -> list[bytes]:
    """Quicker than `issue` on each. If one is refused, none is answered."""
    return aca._issue_all(requests, at)


def _check_variant(asked: RaAcaCertRequest, aca: Certificate) -> None:
    """The flags, the linkage values and the response key must fit together."""
    linked, has_key = isinstance(asked.tbs_cert.id, LinkageData), asked.cert_enc_key is not None
    if asked.cubk and (has_key or not aca.uses_cubk):
        raise RefusedError("cubk", "the cubk flag needs usesCubk, and excludes certEncKey")
    if asked.butterfly_explicit and asked.type != "explicit":
        raise RefusedError("request-fields", "butterflyExplicit needs an explicit certificate")
    if linked != (asked.linkage_info is not None):
        raise RefusedError("request-fields", "linkageData and linkageInfo go together")
    if linked and not has_key and not asked.cubk:
        raise RefusedError("unencrypted", "a plain response would show the RA a pseudonym")
