"""How a station gets from its anchor to an EA and an AA. It follows only URLs that are signed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import TypeVar

from pcert._dot2.certificate import Certificate, identifiers, identity, is_self_signed
from pcert._dot2.time import window
from pcert._dot2dot1.roles import role_of
from pcert._errors import ParameterError, PcertError, RefusedError
from pcert._etsi.lists import CaRevocationList, TrustList, TrustListEntry, may_list
from pcert._http.client.authorities import Authorities, periods_in
from pcert._http.client.rest import Rest
from pcert._http.client.transport import Reply, ServerError, checked_url
from pcert._http.refusals import StatusError
from pcert._rules import VERIFIER_WAIVABLE
from pcert._scms.admission import Admission, Policy
from pcert._scms.directory import ETSI, US, Directory
from pcert._verify.verdicts import Report
from pcert._verify.verifier import Verifier

_List = TypeVar("_List", TrustList, CaRevocationList)
_Second = TypeVar("_Second")
_Result = TypeVar("_Result")


def profile_of(anchors: Sequence[Certificate]) -> str:
    """European if they are: a TLM or a root has the right to sign trust lists."""
    tops = [one for one in anchors if is_self_signed(one) or role_of(one)]
    return ETSI if tops and all(map(may_list, tops)) else US


@dataclass(frozen=True, repr=False)
class Discovery:
    """`crls` are the user's own. `server` gives the client of a URL."""

    trust: Sequence[Certificate]
    crls: Sequence[bytes]
    policy: Policy
    server: Callable[[str], Rest]
    now: Callable[[], datetime]

    def run(self, url: str) -> Authorities:
        """`url` is a CPOC's. With a root as the only anchor, it is that root's DC."""
        anchors = [one for one in self.trust if is_self_signed(one)]
        managers = [one for one in anchors if "rca" in may_list(one)]
        step = self._under_manager if managers else self._under_root
        return _first_that_works([(one, url) for one in managers or anchors], step)

    def _under_manager(self, tlm: Certificate, url: str) -> Authorities:
        ectl, _ = self._fetch(TrustList, url, "getectl", tlm)
        roots = [e.certificate for e in ectl.entries if e.kind == "rca" and e.certificate]
        roots.sort(key=lambda root: root not in self.trust)
        centres = [(r, e.url) for r in roots for e in ectl.entries if identifiers(r) & {*e.serves}]
        if not centres:
            raise RefusedError("trust-list-form", f"{ectl} has no root with a distribution centre")
        return _first_that_works(centres, self._under_root)

    def _under_root(self, root: Certificate, url: str | None) -> Authorities:
        ctl, reply = self._fetch(TrustList, url, "getctl", root)
        crl, _ = self._fetch(CaRevocationList, url, "getcrl", root)
        schedule, periods = periods_in(reply)
        crls = [crl.to_bytes(), *self.crls]
        admission = Admission(Directory({"root": root}, crls=crls, profile=ETSI), self.policy)
        ea, aa = (self._authority(kind, ctl, crl, admission) for kind in ("ea", "aa"))
        assert ea.certificate
        assert aa.certificate
        certificates = {"root": root, "ea": ea.certificate, "aa": aa.certificate}
        directory = Directory(certificates, schedule, also_trusted=[root], crls=crls, profile=ETSI)
        for_stations = self._server(ea.its_url or ea.url)
        return Authorities(directory, periods, for_stations, for_stations, self._server(aa.url))

    def _authority(
        self, kind: str, ctl: TrustList, crl: CaRevocationList, admission: Admission
    ) -> TrustListEntry:
        """Of those that are sound, the one that lasts longest."""
        listed = {e.certificate: e for e in ctl.entries if e.kind == kind and e.certificate}
        if not listed:
            revoked = ", ".join(sorted(map(bytes.hex, crl.revoked))[:8])
            cause = f", and its CRL revokes {revoked}" if revoked else ""
            detail = f"the root's {ctl} lists no {kind.upper()}{cause}"
            raise RefusedError("revocation" if revoked else "trust-list-form", detail)

        def checked(certificate: Certificate, role: str) -> TrustListEntry:
            admission.check_authority(certificate, role, self.now())
            return listed[certificate]

        latest_first = sorted(listed, key=lambda one: window(one.validity)[1], reverse=True)
        role = "eca" if kind == "ea" else "aca"
        return _first_that_works([(one, role) for one in latest_first], checked)

    def _fetch(
        self, kind: type[_List], url: str | None, route: str, signer: Certificate
    ) -> tuple[_List, Reply]:
        """A list that is current, and that this signer has signed."""
        try:
            reply = self._server(url).get(f"{route}/{signer.hashed_id8.hex().upper()}")
        except StatusError as refusal:
            raise ServerError(f"{url} has no list of {signer}: {refusal.detail}") from None
        try:
            found = kind.from_bytes(reply.body)
        except PcertError as error:
            raise ServerError(f"the answer to {route} is not the list: {error}") from None
        waived = VERIFIER_WAIVABLE.intersection(self.policy.waive)
        report: Report = Verifier(trust=[signer], waive=waived).check(found, at=self.now())
        admission = Admission(Directory({}), self.policy)
        for finding in (*report.findings, *report.waived):
            admission.breach(finding.rule, f"{found}: {finding.verdict}: {finding.detail}")
        if identity(report.chain[0]) != identity(signer):
            raise RefusedError("trust-list-signer", f"{found} is not signed by {signer}")
        if isinstance(found, TrustList) and not found.full:
            raise RefusedError("trust-list-form", f"the answer to {route} is only a delta")
        return found, reply

    def _server(self, url: str | None) -> Rest:
        try:
            return self.server(checked_url(url or ""))
        except ParameterError as error:
            raise ServerError(f"a signed list names a URL that cannot be used: {error}") from None


def _first_that_works(
    candidates: Sequence[tuple[Certificate, _Second]],
    attempt: Callable[[Certificate, _Second], _Result],
) -> _Result:
    """If none does, the first one's failure is raised."""
    failures: list[PcertError] = []
    for candidate in candidates:
        try:
            return attempt(*candidate)
        except (RefusedError, ServerError) as failure:
            failures.append(failure)
    raise failures[0]
