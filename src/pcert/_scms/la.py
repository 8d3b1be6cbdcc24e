"""A linkage authority. It holds one seed per request, and learns nothing of the device."""

from collections.abc import Iterator
from datetime import datetime
from functools import cached_property

from cryptography.hazmat.primitives.asymmetric import ec

from pcert._arguments import checked
from pcert._crypto import aes, ecies, linkage
from pcert._dot2.certificate import Certificate
from pcert._dot2.encryption import encrypt_message
from pcert._dot2.messages import Spdu
from pcert._dot2.recipients import Recipient
from pcert._dot2dot1.back_office import LaRaLinkageResponse, RaLaLinkageRequest
from pcert._dot2dot1.parameters import EncryptedIndividualPLV
from pcert._dot2dot1.roles import la_id_of
from pcert._errors import InvalidKeyError, RefusedError
from pcert._scms.admission import refusing
from pcert._scms.directory import Identity
from pcert._scms.party import Authority
from pcert._scms.records import LinkageAnswer, SeedChain

MOST_CERTIFICATES = 16_000  # for one request; their encrypted values must fit in one message


class LinkageAuthority(Authority):
    """Makes one of the two shares of each linkage value."""

    @checked
    @refusing()
    def answer(self, request: bytes, *, at: datetime) -> bytes:
        """Returns the request's pre-linkage values, each encrypted to the ACA.

        A chain that is asked for again gets the same bytes.
        """
        self._check_in_service()
        asked, _ = self._admission.receive(Spdu.from_bytes(request), at, RaLaLinkageRequest)
        span = first, last, jmax = asked.first_i, asked.last_i, asked.jmax
        if not 0 < (last - first + 1) * jmax <= MOST_CERTIFICATES:
            raise RefusedError("limit", f"a request covers 1 to {MOST_CERTIFICATES} certificates")
        with self._store.transaction():
            chain = self._store.get(SeedChain, asked.chain_id)
            if chain and (chain.first_i, chain.last_i, chain.jmax) != span:
                raise RefusedError("replay", "this chain was requested before, for other periods")
            if earlier := self._store.get(LinkageAnswer, asked.chain_id):
                return earlier.answer
            self._admission.check_fresh(asked.generation_time, at)
            if chain is None:
                seed = self._randomness.octets(linkage.SEED_SIZE)
                self._store.put(chain := SeedChain(asked.chain_id, *span, seed))

        values = list(self._shares(chain))
        answer = self._sign(
            LaRaLinkageResponse(generation_time=at, chain_id=chain.chain_id, values=values)
        )
        with self._store.transaction():
            if earlier := self._store.get(LinkageAnswer, chain.chain_id):
                return earlier.answer  # another process was quicker
            self._store.put(LinkageAnswer(chain.chain_id, answer))
        return answer

    def _shares(self, chain: SeedChain) -> Iterator[EncryptedIndividualPLV]:
        la_id, layout, seed = la_id_of(self._certificate), self._directory.layout, chain.seed
        for _ in range(chain.first_i, chain.last_i + 1):
            for share in linkage.prelinkage_values(la_id, seed, range(chain.jmax), layout):
                sealed = encrypt_message(share, [self._aca], self._randomness)
                yield EncryptedIndividualPLV(la_id=la_id, enc_plv=sealed)
            seed = linkage.advance(la_id, seed, 1, layout)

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
