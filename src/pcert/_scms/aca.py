"""The authorization CA. It sees every pseudonym, and never learns whose it is."""

from datetime import datetime
from functools import cached_property

from pcert._crypto.aes import xor
from pcert._crypto.curves import curve_of
from pcert._crypto.hashing import sha256
from pcert._crypto.linkage import VALUE_SIZE
from pcert._dot2 import canonical, keys
from pcert._dot2.builder import issue_explicit, issue_implicit
from pcert._dot2.certificate import Certificate, value_of
from pcert._dot2.crl import hash_entry
from pcert._dot2.encrypted import encrypted_data, open_encrypted
from pcert._dot2.keys import PublicKey
from pcert._dot2.recipients import Recipient, bare_recipient
from pcert._dot2.time import read_validity, to_time32
from pcert._dot2dot1 import roles
from pcert._errors import RefusedError
from pcert._oer.schema import Value
from pcert._scms import messages, rsa_flow, tbs_rules
from pcert._scms.admission import Received, earlier_answer, open_signed, refusing
from pcert._scms.directory import LINKAGE_AUTHORITIES
from pcert._scms.la import shared_recipient
from pcert._scms.party import Authority
from pcert._scms.profiles import craca_id_under
from pcert._scms.records import Issuance, UndatedRequest
from pcert._verify import permission_rules
from pcert.butterfly import ecc, rsa

_KEY_INFO_SIZE = 32
_DATE = range(5, 9)  # where generationTime lies in the ScmsPdu of an RaAcaCertRequest


class AuthorizationCA(Authority):
    """Issues pseudonym and application certificates."""

    @refusing()
    def issue(self, request: bytes, *, at: datetime) -> bytes:
        """Answers an RaAcaCertRequestSpdu with an AcaRaCertResponseSpdu."""
        now, request_hash = to_time32(at), messages.request_hash(request)
        received = self._admission.receive(
            messages.from_bytes(request), now, {"raAcaCertRequest": "ra"}
        )
        body, digest, undated = received.body, received.digest(), _undated_digest(received)
        with self._store.transaction():
            if earlier := self._store.get(Issuance, digest):
                return earlier_answer(earlier, request_hash)
            self._admission.check_fresh(body, now)
            known = self._store.get(UndatedRequest, undated)
            if first := known and self._store.get(Issuance, known.digest):
                # The RA lost the answer, and has renewed its request: no second certificate.
                sealed = open_signed(messages.from_bytes(first.answer))[2]["acaResponse"]
                entry = first.hashed_id10, first.expiry
            else:
                tbs = self._approve(body)
                cocoon = self._cocoon(body)
                certificate, key_info = self._certify(body, tbs, cocoon)
                for_device = messages.body(
                    now, certificate=value_of(certificate), privateKeyInfo=key_info
                )
                sealed = self._seal(body, cocoon, messages.plain("acaEeCertResponse", for_device))
                entry = hash_entry(certificate)
                self._store.put(UndatedRequest(undated, digest))
            response = messages.body(now, requestHash=request_hash, acaResponse=sealed)
            answer = self._sign("acaRaCertResponse", response)
            self._store.put(Issuance(digest, request_hash, answer, *entry))
        return answer

    def _approve(self, body: Value) -> Value:
        tbs = tbs_rules.check_form(body, "appPermissions", self._admission)
        claims = list(permission_rules.claims(tbs_rules.app_permissions(tbs)))
        validity = read_validity(tbs["validityPeriod"])
        tbs_rules.check_within_issuer(claims, tbs, validity, self._certificate)

        flags, linked = body["flags"][0][0], tbs["id"][0] == "linkageData"
        if flags & messages.CUBK and ("certEncKey" in body or not self._certificate.uses_cubk):
            raise RefusedError("cubk", "the cubk flag needs usesCubk, and excludes certEncKey")
        if flags & messages.BUTTERFLY_EXPLICIT and body["type"] != "explicit":
            raise RefusedError("request-fields", "butterflyExplicit needs an explicit certificate")
        if linked != ("linkageInfo" in body):
            raise RefusedError("request-fields", "linkageData and linkageInfo go together")
        if linked and "certEncKey" not in body and not flags & messages.CUBK:
            raise RefusedError("unencrypted", "a plain response would show the RA a pseudonym")

        tbs = canonical.to_be_signed(tbs) | {
            "cracaId": craca_id_under(self._certificate),
            "crlSeries": roles.PSEUDONYM_SERIES if linked else roles.APPLICATION_SERIES,
        }
        if linked:
            value = self._linkage_value(body["linkageInfo"])
            tbs["id"] = "linkageData", {"iCert": tbs["id"][1]["iCert"], "linkage-value": value}
        return tbs

    def _linkage_value(self, info: Value) -> bytes:
        pair = info["encPlv1"], info["encPlv2"]
        if {share["laId"] for share in pair} != self._la_keys.keys():
            raise RefusedError("linkage-values", "it needs one share from each of the two LAs")
        opened = (open_encrypted(s["encPlv"], self._la_keys[s["laId"]], None) for s in pair)
        first, second = (messages.read_unsecured(messages.from_bytes(data)) for data in opened)
        if len(first) != VALUE_SIZE or len(second) != VALUE_SIZE:
            raise RefusedError("linkage-values", f"a pre-linkage value has {VALUE_SIZE} bytes")
        return xor(first, second)

    def _cocoon(self, body: Value) -> PublicKey:
        match body["type"], body["tbsCert"]["verifyKeyIndicator"]:
            case "explicit", ("verificationKey", (algorithm, _) as key) if (
                algorithm != "rsaButterfly"
            ):
                return keys.read_verification_key(key)
            case "explicit", ("rsaCocoonKey", cocoon):
                return keys.read_rsa_key(cocoon["key"])
            case "implicit", ("reconstructionValue", point):
                curve = curve_of(keys.as_ecc(self._credential.key))
                tbs_rules.check_implicit_curve(curve, self._certificate)
                return keys.read_point(curve, point)
        raise RefusedError("request-key-form", f"the key does not suit an {body['type']} request")

    def _certify(
        self, body: Value, tbs: Value, cocoon: PublicKey
    ) -> tuple[Certificate, bytes | None]:
        """Returns the certificate, and the privateKeyInfo that its holder needs."""
        signer, randomness, key_info = self._credential, self._randomness, None
        if isinstance(cocoon, rsa.PublicKey):
            sealed = tbs["verifyKeyIndicator"][1]["encBeta"]
            beta = rsa_flow.open_expansion(sealed, cocoon, self._identity.decryption())
            (h,) = rsa.butterfly_keys([cocoon], beta, o=rsa_flow.multipliers(1, randomness))
            key = keys.verification_key_value(h)
        else:
            point = keys.as_point(cocoon)
            if body["type"] == "implicit":
                certificate, r = issue_implicit(tbs, point, signer, randomness)
                return certificate, r.to_bytes(_KEY_INFO_SIZE)
            if body["flags"][0][0] & messages.BUTTERFLY_EXPLICIT:
                if point.curve.size == _KEY_INFO_SIZE:
                    offset = randomness.private_key(point.curve)
                else:  # privateKeyInfo has 32 bytes on every curve
                    offset = point.curve.private_key(int.from_bytes(randomness.octets(32)))
                point, c = ecc.butterfly_key(point, offset)
                key_info = c.to_bytes(_KEY_INFO_SIZE)
            key = keys.verification_key_value(point)
        tbs = tbs | {"verifyKeyIndicator": ("verificationKey", key)}
        return issue_explicit(tbs, signer, randomness), key_info

    def _seal(self, body: Value, cocoon: PublicKey, plain: Value) -> Value:
        if body["flags"][0][0] & messages.CUBK:
            recipient = Recipient.from_public_key(cocoon)
            return "cubk", encrypted_data(plain, [recipient], self._randomness)
        if "certEncKey" not in body:
            return "plain", plain
        value = canonical.encryption_key(body["certEncKey"])
        recipient = bare_recipient(keys.read_encryption_key(body["certEncKey"]), value)
        # The signature shows the device that the RA did not put a key of its own in between.
        sealed = messages.to_bytes(encrypted_data(plain, [recipient], self._randomness))
        return "private", messages.signed(sealed, self._credential, self._randomness)

    @cached_property
    def _la_keys(self) -> dict[bytes, Recipient]:
        return {
            la_id: shared_recipient(self._identity, self._directory[name], la_id)
            for la_id, name in zip(self._la_ids, LINKAGE_AUTHORITIES, strict=True)
        }


def _undated_digest(request: Received) -> bytes:
    """What a request has in common with its renewals: all but the generationTime."""
    data = request.signed.data
    return sha256(data[: _DATE.start] + data[_DATE.stop :] + request.signer.canonical)
