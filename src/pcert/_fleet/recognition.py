"""Tells by their contents which files a run wrote, for a folder that has no inventory.

The run's traces name its PKI and its devices, and each key must fit a certificate or a request of
theirs. What cannot be shown is left out.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from pcert._dot2.certificate import Certificate
from pcert._dot2.keys import PrivateKey, PublicKey, is_pair, number_bytes, public_half
from pcert._dot2.time import from_time32
from pcert._dot2dot1 import download
from pcert._dot2dot1.elector_lists import MultiSignedCtl
from pcert._dot2dot1.pdu import request_hash
from pcert._errors import PcertError
from pcert._fleet import journal
from pcert._fleet.inventory import PKI
from pcert._fleet.record import Record
from pcert._fleet.tasks import places_of
from pcert._fleet.traces import UNSURE, Enrolled, Traces, enrollment_request, read_own
from pcert._scms.directory import ISSUERS, Directory
from pcert._scms.ee import EndEntity
from pcert._scms.orders import Pending
from pcert._storage import electors, pki_files
from pcert._storage.device_files import CANONICAL_KEY, SETTINGS
from pcert._storage.files import read_versioned, versioned
from pcert._storage.keyfiles import Passphrase, read_key
from pcert._storage.pki_files import ENCRYPTION_KEY, SIGNING_KEY, STATE
from pcert._verify.verdicts import Verdict
from pcert._verify.verifier import Verifier
from pcert.butterfly import rsa


def recognise(out: Path, run: Record, passphrases: Iterable[Passphrase]) -> Iterator[str]:
    with suppress(PcertError):
        yield from (n for n, data in journal.unfinished_files(out) if read_own(out, n) == data)
    traces = Traces(out, run)
    yield from traces.messages
    folder = _Folder(out, run, traces, list(passphrases))
    for number, device in traces.devices.items():
        place, downloads = places_of(number, run.options["devices"])
        if read_own(out, f"{place}/{SETTINGS}") == versioned(
            {"canonicalId": f"{run.run_id}-{number}"}
        ):
            yield f"{place}/{SETTINGS}"
        for names in (
            folder.canonical_key(place, device),
            folder.enrollment(place, device),
            folder.request(place, downloads, device),
        ):
            with suppress(*UNSURE):
                yield from names
    root = traces.authorities.get("root")
    if run.options["pki"] is None and root and read_own(out, f"{PKI}/root.oer") == root.encoded:
        yield f"{PKI}/{pki_files.SETTINGS}"
        for role in ISSUERS:
            with suppress(*UNSURE):
                yield from folder.authority(role)
        with suppress(*UNSURE):
            yield from folder.electors(root)


class _Folder:
    """Each public method yields the names of the run's own files of one kind."""

    def __init__(
        self, out: Path, run: Record, traces: Traces, passphrases: list[Passphrase]
    ) -> None:
        self._out = out
        self._run = run
        self._traces = traces
        self._passphrases = passphrases

    def authority(self, role: str) -> Iterator[str]:
        certificate = self._traces.authority(role)
        if read_own(self._out, f"{PKI}/{role}.oer") == certificate.encoded:
            yield from (f"{PKI}/{role}.oer", f"{PKI}/{role}/{STATE}")
            yield from self._if_key_of(certificate.public_key(), f"{PKI}/{role}/{SIGNING_KEY}")
            yield from self._if_key_of(certificate.encryption_key, f"{PKI}/{role}/{ENCRYPTION_KEY}")

    def electors(self, root: Certificate) -> Iterator[str]:
        """Whenever they were added, they are of no use without the root that they approve."""
        place = f"{PKI}/{electors.FOLDER}"
        public = f"{place}/{electors.PUBLIC}"
        ctl = MultiSignedCtl.from_message(electors.read_ctl(self._out / PKI, root))
        yield f"{public}/{electors.CTL}"
        for number, elector in enumerate(ctl.certificates, start=1):
            if read_own(self._out, name := f"{public}/elector{number}.oer") == elector.encoded:
                yield name
            yield from self._if_key_of(elector.public_key(), f"{place}/elector{number}.pem")

    def canonical_key(self, place: str, device: Enrolled) -> Iterator[str]:
        key = self._key(name := f"{place}/{CANONICAL_KEY}")
        if key and (_holds_public(device.registration, key) or _signed_by(device.request, key)):
            yield name

    def enrollment(self, place: str, device: Enrolled) -> Iterator[str]:
        stem = f"{place}/enrollment-{device.hashed_id8.hex()}"
        certificate = Certificate.from_bytes(read_own(self._out, f"{stem}.oer"))
        if certificate.hashed_id8 == device.hashed_id8:
            yield f"{stem}.oer"
            public = certificate.public_key(self._traces.authority("eca"))
            yield from self._if_key_of(public, f"{stem}.pem")

    def request(self, place: str, downloads: str, device: Enrolled) -> Iterator[str]:
        """A run makes one request for each device. Those that followed have higher numbers."""
        for path in (self._out / place).glob("request-*.json"):
            with suppress(*UNSURE):
                stored = read_versioned(path)
                message, pdu = bytes.fromhex(stored["message"]), bytes.fromhex(stored["pdu"])
                stem = f"request-{request_hash(message).hex()}"
                found = path.stem, stored["number"], stored["enrollment"]
                if found == (stem, 1, device.hashed_id8.hex()):
                    yield f"{place}/{path.name}"
                    names = f"{place}/{stem}.pem", f"{place}/{stem}-encryption.pem"
                    keys = {
                        n: key for n in names if (key := self._key(n)) and _holds_public(pdu, key)
                    }
                    yield from keys
                    archives = dict(
                        self._archives(downloads, request_hash(message), stored["firstI"])
                    )
                    yield from archives
                    if self._run.options["devices"] == 1:
                        pending = Pending(message, pdu, keys[names[0]], keys.get(names[1]))
                        yield from self._pseudonyms(pending, archives.values())

    def _archives(self, prefix: str, request: bytes, first: int) -> Iterator[tuple[str, bytes]]:
        for i in range(first, first + self._run.options["periods"]):
            archive = read_own(self._out, name := f"{prefix}{download.FileName(request, i)}")
            with suppress(PcertError):
                if request in (download.unpack(archive).info or b""):
                    yield name, archive

    def _pseudonyms(self, pending: Pending, archives: Iterable[bytes]) -> Iterator[str]:
        aca = self._traces.authority("aca")
        issued = self._traces.issued_for(pending.request_hash)
        device, at = EndEntity(Directory(self._traces.authorities)), from_time32(self._run.start)
        for archive in () if issued else archives:
            for i, j, credential in device.accept_download(pending, archive, at=at):
                issued[f"{i}_{j}"] = credential.certificate.hashed_id10
        is_rsa = self._run.options["rsaBits"] is not None
        for stem, hashed_id10 in issued.items():
            with suppress(PcertError):
                certificate = Certificate.from_bytes(read_own(self._out, f"certs/{stem}.oer"))
                if certificate.hashed_id10 == hashed_id10:
                    yield f"certs/{stem}.oer"
                    if not is_rsa:
                        yield from self._if_key_of(certificate.public_key(aca), f"keys/{stem}.pem")
        if is_rsa:
            yield from self._if_key_of(public_half(pending.key), "keys/caterpillar.pem")

    def _if_key_of(self, public: PublicKey | None, name: str) -> Iterator[str]:
        if public and (key := self._key(name)) and is_pair(public, key):
            yield name

    def _key(self, name: str) -> PrivateKey | None:
        for passphrase in self._passphrases if read_own(self._out, name) else ():
            with suppress(PcertError):
                return read_key(self._out / name, passphrase)
        return None


def _holds_public(encoded: bytes, key: PrivateKey) -> bool:
    public = public_half(key)
    number = public.modulus if isinstance(public, rsa.PublicKey) else public.public_numbers().x
    return number_bytes(number) in encoded


def _signed_by(request: bytes, key: PrivateKey) -> bool:
    at = enrollment_request(request).generation_time
    return Verifier(signer_keys=[public_half(key)]).check(request, at=at).verdict is Verdict.VALID
