"""What the authorities have in common."""

from functools import cached_property

from pcert._arguments import checked
from pcert._crypto.randomness import SYSTEM, Randomness
from pcert._dot2.certificate import Certificate
from pcert._dot2dot1 import pdu
from pcert._dot2dot1.roles import la_id_of
from pcert._scms.admission import Admission, Policy
from pcert._scms.directory import LINKAGE_AUTHORITIES, Directory, Identity, chain_of
from pcert._scms.store import Store, as_store


class Authority:
    @checked
    def __init__(
        self,
        identity: Identity,
        directory: Directory,
        store: Store,
        *,
        policy: Policy | None = None,
        randomness: Randomness = SYSTEM,
    ) -> None:
        self._identity = identity
        self._credential = identity.credential
        self._certificate = identity.credential.certificate
        self._directory = directory
        self._store = as_store("store", store)
        self._admission = Admission(directory, policy)
        self._randomness = randomness

    @cached_property
    def _la_ids(self) -> tuple[bytes, bytes]:
        first, second = (la_id_of(self._directory[name]) for name in LINKAGE_AUTHORITIES)
        return first, second

    @cached_property
    def _chain(self) -> list[Certificate]:
        return chain_of(self._certificate, self._directory)

    def _sign(self, body: pdu.ScmsMessage) -> bytes:
        return pdu.signed(body, self._credential, self._randomness).to_bytes()
