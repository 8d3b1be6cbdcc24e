"""What the authorities have in common."""

from functools import cached_property

from pcert._crypto.randomness import SYSTEM, Randomness
from pcert._dot2dot1 import pdu
from pcert._dot2dot1.roles import la_id_of
from pcert._scms.admission import Admission, Policy
from pcert._scms.directory import LINKAGE_AUTHORITIES, Directory, Identity
from pcert._scms.store import Store


class Authority:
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
        self._store = store
        self._admission = Admission(directory, policy)
        self._randomness = randomness

    @cached_property
    def _la_ids(self) -> tuple[bytes, bytes]:
        first, second = (la_id_of(self._directory[name]) for name in LINKAGE_AUTHORITIES)
        return first, second

    def _sign(self, body: pdu.ScmsMessage) -> bytes:
        return pdu.signed(body, self._credential, self._randomness).to_bytes()
