"""A device's client of a US or a European PKI."""

import warnings
from collections.abc import Callable, Iterable
from contextlib import ExitStack, closing
from dataclasses import replace
from datetime import datetime
from functools import cache, partial
from os import PathLike, fspath
from pathlib import Path

from pcert._arguments import checked
from pcert._dot2.certificate import Certificate
from pcert._dot2.permissions import Permission
from pcert._dot2.regions import Region
from pcert._dot2.time import Duration, to_time32
from pcert._errors import ParameterError
from pcert._http.client import authorities, etsi_lists
from pcert._http.client.authorities import Authorities
from pcert._http.client.etsi_requester import EtsiRequester
from pcert._http.client.provisioning import Provisioned, Provisioning
from pcert._http.client.requester import Requester
from pcert._http.client.rest import EtsiRest, Rest
from pcert._http.client.transport import Transport, checked_url, tls_context
from pcert._http.clock import Clock
from pcert._scms import request_parameters
from pcert._scms.admission import Admission, Policy, refusing
from pcert._scms.directory import ETSI, US, Directory
from pcert._storage import locks, pki_files
from pcert._storage.device import DeviceFolder
from pcert._storage.device_files import SETTINGS
from pcert._storage.device_record import DeviceRecord
from pcert._storage.keyfiles import FolderPassphrase, GivenPassphrase

_LONGEST, _USUAL_COUNT = 24 * 3600, 20


@checked
class Client:
    """Provisions devices from the RA at `url`. Threads may share it, each with its own device.

    `trust` holds the IEEE 1609.2 anchors. If they are European, `url` is that of the CPOC, and the
    signed lists name all the others. The server's TLS certificate is verified against the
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
        self._profile = etsi_lists.profile_of(self._trust)
        if self._profile == ETSI and (eca_url or ctl_series):
            raise ParameterError("in Europe the lists name the EA, and have no series to choose")
        self._series, self._url = ctl_series, checked_url(url)
        self._eca_url = self._url if eca_url is None else checked_url(eca_url)
        tls = cache(partial(tls_context, fspath(tls_ca) if tls_ca else None))
        if any(one.startswith("https") for one in (self._url, self._eca_url)):
            tls()  # a file that cannot be read is an error now
        elif tls_ca:
            raise ParameterError("a CA for TLS was given, but the URL is not https")
        self._transport = partial(Transport, tls, timeout, retries)

    @checked
    def directory(self, *, at: datetime | None = None) -> Directory:
        """The server's RA, ECA and ACA, or its EA and AA, each verified against the anchors."""
        with closing(self._transport()) as transport:
            return self._discover(transport, self._policy, Clock.starting(at)).directory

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
        duration: Duration = request_parameters.USUAL_DURATION,
        name: str | None = None,
        periods: int = 1,
        anonymous: bool = False,
        wait: float = 300,
        force: bool = False,
        passphrase: GivenPassphrase = None,
        at: datetime | None = None,
        progress: Callable[[str, int, int], None] | None = None,
        warn: Callable[[str], None] = warnings.warn,
        count: int | None = None,
    ) -> Provisioned:
        """Does what the device's folder still needs, as `pcert ee provision` does.

        Afterwards it holds certificates for at least `periods` periods from now, or from `start`.
        `wait` bounds the wait for each download, in seconds, and `at` sets the clock. `progress`
        hears of each step, with the periods that are done and that are expected, and `warn` of
        a request that was given up or a renewal that failed. Without butterfly keys, a European
        station asks for `count` tickets in each period, and by default for 20.
        """
        parameters = request_parameters.from_options(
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
            profile=self._profile,
        )
        asks_for_each = self._profile == ETSI and not parameters.order.butterfly.expands
        if count is not None and not (asks_for_each and 1 <= count <= 255):
            raise ParameterError(
                "a count, from 1 to 255, is for European tickets with no butterfly"
            )
        if not 1 <= periods <= 1000 or not wait >= 0:
            raise ParameterError("periods is 1 to 1000, and wait 0 or more")
        if parameters.rsa_bits:
            request_parameters.warn_of_rsa()
        path, clock, policy = Path(device), Clock.starting(at), _telling_once(self._policy)
        if (path / pki_files.SETTINGS).exists():
            raise ParameterError(f"{path} is a PKI's folder; the device needs one of its own")
        first = to_time32(start) if start else None
        with ExitStack() as stack:
            transport = stack.enter_context(closing(self._transport()))
            directory, per_request, ra, eca, aa = self._discover(transport, policy, clock)
            stack.enter_context(locks.exclusive(path))
            if is_new := not (path / SETTINGS).exists():
                DeviceFolder.create(path, passphrase=passphrase)
            record = DeviceRecord(path, FolderPassphrase(passphrase), force=bool(force))
            record.repair()
            directory = authorities.widened(directory, record.authorities())
            shared = record, directory, policy, clock, ra, eca, per_request is not None
            # Nobody can have registered a key that was made a moment ago. An open EA takes any id.
            identities = (is_new, not is_new) if self._profile == US else (False,)
            return Provisioning(
                EtsiRequester(*shared, aa) if aa else Requester(*shared),
                parameters,
                first,
                periods,
                (count or _USUAL_COUNT) if asks_for_each else 1,
                wait,
                (True,) if anonymous else identities,
                per_request or 1,
                progress or (lambda *_: None),
                warn,
            ).run()

    def _discover(self, transport: Transport, policy: Policy, clock: Clock) -> Authorities:
        trust, tolerate = self._trust, Admission(Directory({}), policy).tolerate
        if self._profile == ETSI:
            server = partial(EtsiRest, transport, tolerate=tolerate)
            with refusing():
                return etsi_lists.Discovery(trust, self._crls, policy, server, clock.now).run(
                    self._url
                )
        ra, eca = (Rest(transport, url, tolerate) for url in (self._url, self._eca_url))
        offer = authorities.fetch(ra, trust, self._series)
        with refusing():
            found = authorities.checked_directory(offer, trust, self._crls, policy, clock.now())
            if served := authorities.revocations(ra, found, clock.now()):
                crls = [*self._crls, *served]
                found = authorities.checked_directory(offer, trust, crls, policy, clock.now())
        return Authorities(found, offer.periods, ra, eca)


def _telling_once(policy: Policy) -> Policy:
    """Every answer of a run has the same chain, and so the same departures."""
    lenient, on_waiver = policy.lenient, policy.on_waiver
    return replace(
        policy,
        lenient=None if lenient is None else cache(lambda *said: lenient(*said)),
        on_waiver=None if on_waiver is None else cache(lambda *said: on_waiver(*said)),
    )
