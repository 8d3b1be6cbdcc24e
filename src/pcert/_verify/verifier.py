"""Verifies certificates, signed messages, requests and CRLs, and says why one fails."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime

from pcert._arguments import checked
from pcert._asn1 import KEEPING
from pcert._dot2.certificate import Certificate
from pcert._dot2.keys import PublicKey
from pcert._dot2.messages import SignedMessage, Spdu
from pcert._dot2.revocation_list import Crl, crl_in
from pcert._dot2.time import to_time64
from pcert._dot2dot1.pdu import ScmsMessage
from pcert._errors import InputError
from pcert._typed import from_value
from pcert._verify import waivers
from pcert._verify.chain.paths import PathBuilder
from pcert._verify.judge import Judge
from pcert._verify.trust_lists.hook import GivenLists
from pcert._verify.trust_lists.rules import is_etsi_list
from pcert._verify.verdicts import Report, VerificationError


@checked
class Verifier:
    """Judges objects against trust anchors. Not safe to share between threads.

    `chain` holds further certificates, in any order; they get no trust. Each of `crls` is a `Crl`,
    or the bytes of one or of several joined. `signer_keys` are tried on what is signed by `self`,
    such as an enrollment request under a canonical key. `waive` names rules whose findings go to
    `Report.waived`; signatures, trust and revocation cannot be waived.

    `trust_lists` count once they verify against `trust`: ETSI lists and links, and IEEE's
    MultiSignedCtl, of which the first needs `quorum` electors (by default, all in `trust`). A list
    in `trust` needs no trusted signer, but its signature and its time are checked.

    Certificates in messages are remembered, so a later message may name its signer by digest.
    """

    def __init__(
        self,
        *,
        trust: Iterable[Certificate | bytes | Spdu | ScmsMessage] = (),
        chain: Iterable[Certificate] = (),
        crls: Iterable[bytes | SignedMessage] = (),
        signer_keys: Iterable[PublicKey] = (),
        allow_broken_rsa: bool = False,
        waive: Iterable[str] = (),
        trust_lists: Iterable[bytes | Spdu | ScmsMessage] = (),
        quorum: int | None = None,
    ) -> None:
        waived, trusted, others = waivers.checked(waive), list(trust), list(chain)
        anchors = [item for item in trusted if isinstance(item, Certificate)]
        messages = list(_messages(crls))
        etsi_crls = [m for m in messages if isinstance(m, SignedMessage) and is_etsi_list(m)]

        def examine(message: SignedMessage, signer: Certificate, at: int) -> Report:
            alone = PathBuilder([signer], (), allow_rsa=allow_broken_rsa)
            return Judge(alone, (), (), waived).signed(message, at)

        vouched = [item for item in trusted if not isinstance(item, Certificate)]
        lists = GivenLists(anchors, others, vouched, list(trust_lists), etsi_crls, quorum, examine)
        listed = lists.store.certificates if lists else []
        paths = PathBuilder(anchors, [*listed, *others], allow_rsa=allow_broken_rsa)
        ieee_crls = (_as_crl(message) for message in messages if message not in etsi_crls)
        self._judge = Judge(paths, ieee_crls, signer_keys, waived, lists)

    @checked
    def verify(
        self, data: bytes | Certificate | Spdu, *, at: datetime, detached: bytes | None = None
    ) -> Report:
        """Like `check`, but raises `VerificationError` unless the object is valid."""
        report = self.check(data, at=at, detached=detached)
        if not report.valid:
            raise VerificationError(report)
        return report

    @checked
    def check(
        self, data: bytes | Certificate | Spdu, *, at: datetime, detached: bytes | None = None
    ) -> Report:
        """Applies every rule. `detached` is the payload of a message that does not carry it."""
        return self._judge.report(data, to_time64(at), detached)

    @checked
    def check_signature(
        self, data: bytes | Certificate | Spdu, *, detached: bytes | None = None
    ) -> Report:
        """Checks the object's own signature, and nothing else."""
        return self._judge.report(data, None, detached)


def check_at(
    verifier: Verifier,
    data: bytes | Certificate | Spdu,
    at: int | None,
    *,
    detached: bytes | None = None,
    enclosed: bool = True,
) -> Report:
    """`at` is a Time64, or None for the signature alone.

    Without `enclosed`, the signature inside a successor request is left to the caller.
    A certificate is taken to accompany the message that signs `detached`, and need not sign it.
    """
    if isinstance(data, Certificate):
        detached = None
    return verifier._judge.report(data, at, detached, enclosed=enclosed)


def check_each(
    verifier: Verifier, subjects: Sequence[Certificate | Spdu], times: Sequence[int | None]
) -> list[Report]:
    """Quicker than `check_at` on each. A certificate that a later one carries may count already.

    Messages that fare alike may share one report, which then has no `message`.
    """
    return verifier._judge.reports(subjects, times)


def learn(verifier: Verifier, data: bytes | Certificate | Spdu, *, proven: bool = False) -> None:
    """Remembers a certificate, or those in a message, and checks nothing.

    `proven` says that another verifier saw this implicit certificate make a good signature.
    """
    verifier._judge.learn(data)
    if proven and isinstance(data, Certificate):
        verifier._judge.prove(data)


def keep(verifier: Verifier, certificate: Certificate) -> None:
    """As `learn`, but it is never forgotten. Unlike one in `chain`, it counts as only heard."""
    verifier._judge.keep(certificate)


def is_proven(verifier: Verifier, certificate: Certificate) -> bool:
    return verifier._judge.is_proven(certificate)


def awaits_certificates(verifier: Verifier) -> bool:
    """Whether one more certificate could change what the CRLs say, without being `missing`."""
    return verifier._judge.awaits_certificates()


def _messages(given: Iterable[bytes | Spdu]) -> Iterator[Spdu]:
    for item in given:
        if isinstance(item, Spdu):
            yield item
            continue
        end = 0
        while not end or end < len(item):
            value, end = KEEPING.decode_at(item, end, "SecuredCrl")
            yield from_value(Spdu, value)


def _as_crl(message: Spdu) -> Crl:
    if not isinstance(message, SignedMessage) or (crl := crl_in(message)) is None:
        raise InputError("what was given as a CRL is not signed CrlContents")
    return crl
