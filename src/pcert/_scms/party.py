"""What the authorities have in common."""

from collections.abc import Mapping
from functools import cached_property
from typing import ClassVar

from pcert._arguments import checked
from pcert._crypto.randomness import SYSTEM, Randomness
from pcert._dot2.certificate import Certificate
from pcert._dot2dot1 import pdu
from pcert._dot2dot1.roles import la_id_of
from pcert._scms.admission import Admission, Policy
from pcert._scms.directory import (
    LINKAGE_AUTHORITIES,
    US,
    Directory,
    Identity,
    chain_of,
    require_profile,
)
from pcert._scms.store import Store, as_store


class Authority:
    """`others` is the state of other roles, by name, where they lie in one PKI.

    With that of `crlg`, a party neither acts as a revoked authority nor answers one. With that of
    `eca`, the RA counts all of a device's enrollments against its limits.
    """

    _profile: ClassVar[str] = US

    @checked
    def __init__(
        self,
        identity: Identity,
        directory: Directory,
        store: Store,
        *,
        policy: Policy | None = None,
        randomness: Randomness = SYSTEM,
        others: Mapping[str, Store] | None = None,
    ) -> None:
        require_profile(directory, self._profile, type(self).__name__)
        self._identity = identity
        self._credential = identity.credential
        self._certificate = identity.credential.certificate
        self._directory = directory
        self._store = as_store("store", store)
        self._others = {role: as_store("others", one) for role, one in (others or {}).items()}
        self._admission = Admission(directory, policy, self._others.get("crlg"))
        self._randomness = randomness

    @cached_property
    def _la_ids(self) -> tuple[bytes, bytes]:
        first, second = (la_id_of(self._directory[name]) for name in LINKAGE_AUTHORITIES)
        return first, second

    @cached_property
    def _chain(self) -> list[Certificate]:
        return chain_of(self._certificate, self._directory)

    def _check_in_service(self) -> None:
        self._admission.check_not_revoked(self._chain)

    def _sign(self, body: pdu.ScmsMessage) -> bytes:
        return pdu.signed(body, self._credential, self._randomness).to_bytes()
