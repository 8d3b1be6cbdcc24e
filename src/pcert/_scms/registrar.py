"""What the US ECA and the European EA share: who is registered, enrolled and blocked."""

from pcert._arguments import checked
from pcert._asn1 import decode, encode
from pcert._dot2 import keys
from pcert._dot2.certificate import Certificate, ids_of
from pcert._dot2.keys import PublicKey
from pcert._dot2.time import SECOND, Validity, longest_within, window
from pcert._errors import ParameterError, RefusedError
from pcert._etsi import psids
from pcert._etsi.ssp import management_bits
from pcert._scms.devices import foreign_device
from pcert._scms.party import Authority
from pcert._scms.profiles import PROFILES
from pcert._scms.records import BlockedDevice, Enrollment, Registration


class Registrar(Authority):
    @checked
    def register(self, canonical_id: str, canonical_key: PublicKey) -> None:
        """Admits the device that holds this key. A second, different key is refused."""
        if not canonical_id or not canonical_id.isascii() or not canonical_id.isprintable():
            raise ParameterError("a canonical id is printable ASCII, and not empty")
        value = keys.verification_key_value(keys.as_point(canonical_key))
        record = Registration(canonical_id, encode(value, "PublicVerificationKey"))
        with self._store.transaction():
            if self._store.get(Registration, canonical_id) not in (None, record):
                raise ParameterError(f"{canonical_id!r} is registered already, with another key")
            self._store.put(record)

    def _canonical_key(self, canonical_id: str) -> PublicKey | None:
        if registration := self._store.get(Registration, canonical_id):
            value = decode(registration.canonical_key, "PublicVerificationKey")
            return keys.read_verification_key(value)
        return None

    def _holder(self, enrollment: Certificate) -> str:
        ids = ids_of(enrollment)
        known = (entry for form in ids for entry in self._store.find(Enrollment, hashed_id8=form))
        return next((entry.device for entry in known), foreign_device(min(ids)))

    def _refuse_blocked(self, device: str, predecessor: Certificate | None) -> None:
        names = device, *map(foreign_device, ids_of(predecessor) if predecessor else ())
        if any(self._store.get(BlockedDevice, name) for name in names):
            raise RefusedError("blocked", f"the device {device!r} is revoked")


def default_validity(start: int, eca: Certificate) -> Validity:
    """The usual life of an enrollment certificate, cut to fit inside the ECA's."""
    start = max(start, eca.validity.start)
    is_european = management_bits(eca, psids.REQUEST)
    usual = PROFILES["etsi-ec" if is_european else "enrollment"].duration.microseconds
    return Validity(start, longest_within(min(usual, window(eca.validity)[1] - start * SECOND)))
