"""A linkage authority. It holds one seed per request, and learns nothing of the device."""

from datetime import datetime
from functools import cached_property

from cryptography.hazmat.primitives.asymmetric import ec

from pcert._crypto import aes, ecies, linkage
from pcert._dot2.certificate import Certificate
from pcert._dot2.encrypted import encrypted_data
from pcert._dot2.recipients import Recipient
from pcert._dot2.signed import unsecured
from pcert._dot2.time import to_time32
from pcert._dot2dot1.roles import la_id_of
from pcert._errors import InvalidKeyError, RefusedError
from pcert._scms import messages
from pcert._scms.admission import refusing
from pcert._scms.directory import Identity
from pcert._scms.party import Authority
from pcert._scms.records import LinkageAnswer, SeedChain

MOST_CERTIFICATES = 16_000  # for one request; their encrypted values must fit in one message


class LinkageAuthority(Authority):
    """Makes one of the two shares of each linkage value."""

    @refusing()
    def answer(self, request: bytes, *, at: datetime) -> bytes:
        """Returns the request's pre-linkage values, each encrypted to the ACA.

        A chain that is asked for again gets the same bytes.
        """
        now, spdu = to_time32(at), messages.from_bytes(request)
        body = self._admission.receive(spdu, now, {"raLaLinkageRequest": "ra"}).body
        span = first, last, jmax = body["firstI"], body["lastI"], body["jmax"]
        if not 0 < (last - first + 1) * jmax <= MOST_CERTIFICATES:
            raise RefusedError("limit", f"a request covers 1 to {MOST_CERTIFICATES} certificates")
        with self._store.transaction():
            chain = self._store.get(SeedChain, body["chainId"])
            if chain and (chain.first_i, chain.last_i, chain.jmax) != span:
                raise RefusedError("replay", "this chain was requested before, for other periods")
            if earlier := self._store.get(LinkageAnswer, body["chainId"]):
                return earlier.answer
            self._admission.check_fresh(body, now)
            if chain is None:
                seed = self._randomness.octets(linkage.SEED_SIZE)
                self._store.put(chain := SeedChain(body["chainId"], *span, seed))

        la_id, layout, seed = la_id_of(self._certificate), self._directory.layout, chain.seed
        values = []
        for _ in range(first, last + 1):
            for share in linkage.prelinkage_values(la_id, seed, range(jmax), layout):
                sealed = encrypted_data(unsecured(share), [self._aca], self._randomness)
                values.append({"version": 2, "laId": la_id, "encPlv": sealed})
            seed = linkage.advance(la_id, seed, 1, layout)
        response = {"generationTime": now, "chainId": chain.chain_id, "values": values}
        answer = self._sign("laRaLinkageResponse", response)
        with self._store.transaction():
            if earlier := self._store.get(LinkageAnswer, chain.chain_id):
                return earlier.answer  # another process was quicker
            self._store.put(LinkageAnswer(chain.chain_id, answer))
        return answer

    @cached_property
    def _aca(self) -> Recipient:
        return shared_recipient(self._identity, self._directory["aca"], la_id_of(self._certificate))


def shared_recipient(own: Identity, other: Certificate, la_id: bytes) -> Recipient:
    """The LA–ACA key. Both derive it from their certificates, so neither stores it."""
    if not isinstance(other.encryption_key, ec.EllipticCurvePublicKey):
        raise InvalidKeyError(f"certificate {other} has no ECIES key")
    label = b"pcert LA-ACA" + la_id
    key = ecies.agree(own.decryption()[1], other.encryption_key, label, aes.KEY_SIZE)
    return Recipient.from_symmetric_key(key)
