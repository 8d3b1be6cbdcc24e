"""A device's client of the REST interface."""

import warnings
from collections.abc import Callable, Iterable
from contextlib import ExitStack, closing
from dataclasses import replace
from datetime import datetime
from functools import cache
from os import PathLike, fspath
from pathlib import Path

from pcert._arguments import checked
from pcert._dot2.certificate import Certificate
from pcert._dot2.permissions import Permission
from pcert._dot2.regions import Region
from pcert._dot2.time import Duration, to_time32
from pcert._errors import ParameterError
from pcert._http import authorities
from pcert._http.errands import Errands
from pcert._http.provisioning import Provisioned, Provisioning
from pcert._http.setup import Clock
from pcert._http.transport import Endpoint, Session
from pcert._scms import wishes
from pcert._scms.admission import Admission, Policy, refusing
from pcert._scms.directory import Directory
from pcert._storage import pki_files
from pcert._storage.database import exclusive
from pcert._storage.device import DeviceFolder
from pcert._storage.device_files import SETTINGS
from pcert._storage.device_jobs import JobFolder, saved_chain
from pcert._storage.passphrases import GivenPassphrase

_LONGEST = 24 * 3600


@checked
class Client:
    """Provisions devices from the RA at `url`. Threads may share it, each with its own device.

    `trust` holds the IEEE 1609.2 anchors. The server's TLS certificate is verified against the
    file `tls_ca`, or else the system's CAs. `timeout` bounds each answer in seconds, and a failure
    that may pass is tried `retries` more times. A lenient `policy` copes with OpenSCMS.
    """

    def __init__(
        self,
        url: str,
        *,
        trust: Iterable[Certificate],
        eca_url: str | None = None,
        tls_ca: str | PathLike[str] | None = None,
        ctl_series: bytes | None = None,
        crls: Iterable[bytes] = (),
        policy: Policy | None = None,
        timeout: float = 10,
        retries: int = 4,
    ) -> None:
        self._trust, self._crls, self._policy = list(trust), list(crls), policy or Policy()
        if not self._trust:
            raise ParameterError("trust needs at least one certificate")
        if not 0 < timeout <= _LONGEST or retries < 0:
            raise ParameterError("timeout is above 0 and a day at most, and retries 0 or more")
        if ctl_series is not None and len(ctl_series) != 8:
            raise ParameterError(f"ctl_series has 8 bytes, not {len(ctl_series)}")
        self._series, how = ctl_series, (fspath(tls_ca) if tls_ca else None, timeout, retries)
        self._ra = Endpoint.at(url, *how)
        self._eca = None if eca_url is None else Endpoint.at(eca_url, *how)
        if tls_ca and not (self._ra.tls or (self._eca and self._eca.tls)):
            raise ParameterError("a CA for TLS was given, but the URL is not https")

    @checked
    def directory(self, *, at: datetime | None = None) -> Directory:
        """The server's RA, ECA and ACA, each verified against the anchors."""
        with closing(_session(self._ra, self._policy)) as ra:
            return self._discover(ra, self._policy, Clock.starting(at))[0]

    @checked
    def provision(
        self,
        device: str | PathLike[str],
        *,
        scheme: str = "ecc",
        butterfly: str = "original",
        implicit: bool = False,
        curve: str | None = None,
        rsa_bits: int | None = None,
        psids: Iterable[int | Permission] = (),
        region: Region | None = None,
        start: datetime | None = None,
        duration: Duration = wishes.USUAL_DURATION,
        name: str | None = None,
        periods: int = 1,
        anonymous: bool = False,
        wait: float = 300,
        force: bool = False,
        passphrase: GivenPassphrase = None,
        at: datetime | None = None,
        progress: Callable[[str, int, int], None] | None = None,
        warn: Callable[[str], None] = warnings.warn,
    ) -> Provisioned:
        """Does what the device's folder still needs, as `pcert ee provision` does.

        Afterwards it holds certificates for at least `periods` periods from now, or from `start`.
        `wait` bounds the wait for each download, in seconds, and `at` sets the clock. `progress`
        hears of each step, with the periods that are done and that are expected, and `warn` of
        a request that was given up or a renewal that failed.
        """
        wish = wishes.wish(
            0,
            name=name,
            psids=psids,
            region=region,
            duration=duration,
            butterfly=butterfly,
            implicit=implicit,
            scheme=scheme,
            curve=curve,
            rsa_bits=rsa_bits,
        )
        if not 1 <= periods <= 1000 or not wait >= 0:
            raise ParameterError("periods is 1 to 1000, and wait 0 or more")
        if wish.rsa_bits:
            wishes.warn_of_rsa()
        path, clock, policy = Path(device), Clock.starting(at), _telling_once(self._policy)
        if (path / pki_files.SETTINGS).exists():
            raise ParameterError(f"{path} is a PKI's folder; the device needs one of its own")
        first = to_time32(start) if start else None
        with ExitStack() as stack:
            ra = stack.enter_context(closing(_session(self._ra, policy)))
            eca = stack.enter_context(closing(_session(self._eca, policy))) if self._eca else ra
            directory, per_request = self._discover(ra, policy, clock)
            stack.enter_context(exclusive(path / ".lock"))
            if is_new := not (path / SETTINGS).exists():
                DeviceFolder.create(path, passphrase=passphrase)
            folder = JobFolder(path, passphrase, policy, to_time32(clock.now()))
            folder.use(directory := authorities.widened(directory, saved_chain(path)))
            folder.keep_chain([directory["ra"]])
            is_lenient, is_pcert = policy.lenient is not None, per_request is not None
            return Provisioning(
                Errands(folder, directory, ra, eca, clock, is_lenient, is_pcert, bool(force)),
                wish,
                first,
                periods,
                wait,
                # Nobody can have registered a key that was made a moment ago.
                (True,) if anonymous else (is_new, not is_new),
                per_request or 1,
                progress or (lambda *_: None),
                warn,
            ).run()

    def _discover(self, ra: Session, policy: Policy, clock: Clock) -> tuple[Directory, int | None]:
        offer, trust = authorities.fetch(ra, self._trust, self._series), self._trust
        with refusing():
            found = authorities.checked_directory(offer, trust, self._crls, policy, clock.now())
        return found, offer.periods


def _session(endpoint: Endpoint, policy: Policy) -> Session:
    return Session(endpoint, Admission(Directory({}), policy).tolerate)


def _telling_once(policy: Policy) -> Policy:
    """Every answer of a run has the same chain, and so the same departures."""
    lenient, on_waiver = policy.lenient, policy.on_waiver
    return replace(
        policy,
        lenient=None if lenient is None else cache(lambda *said: lenient(*said)),
        on_waiver=None if on_waiver is None else cache(lambda *said: on_waiver(*said)),
    )
