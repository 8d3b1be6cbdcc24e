"""Verifies certificates, signed messages, requests and CRLs, and says why one fails.

Start with `checks.py`, whose `Checker.check` is the list of checks. `evidence.py` prepares the
lists and CRLs for it, and the folders beside them hold the rules.
"""

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime

from pcert._arguments import checked
from pcert._dot2.certificate import Certificate
from pcert._dot2.keys import PublicKey
from pcert._dot2.messages import SignedMessage, Spdu
from pcert._dot2.time import to_time64
from pcert._dot2dot1.pdu import ScmsMessage
from pcert._errors import ConstraintError, DecodeError, ParameterError
from pcert._rules import OF_THE_VERIFIER, waivers_among
from pcert._verify.chain.carried import carried_by
from pcert._verify.check_all import Item, check_all, read_object
from pcert._verify.clocks import timing
from pcert._verify.evidence import Evidence, Given
from pcert._verify.trust.reading import read_crls, read_lists
from pcert._verify.verdicts import Report, VerificationError, unreadable


@checked
class Verifier:
    """Judges objects against trust anchors. Not safe to share between threads.

    `chain` holds further certificates, in any order; they get no trust. Each of `crls` is a `Crl`,
    or the bytes of one or of several joined. With `require_crl`, a chain is undecided where the
    revocation status of a certificate is unknown. `signer_keys` are tried on what is signed by
    `self`, such as an enrollment request under a canonical key. `waive` names rules whose findings
    go to `Report.waived`; signatures, trust and revocation cannot be waived.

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
        require_crl: bool = False,
    ) -> None:
        if quorum is not None and quorum < 1:
            raise ParameterError(f"a quorum is at least 1, not {quorum}")
        trusted = list(trust)
        vouched = [item for item in trusted if not isinstance(item, Certificate)]
        lists = {*read_lists(vouched, vouched=True), *read_lists(trust_lists, vouched=False)}
        given = Given(
            anchors=[item for item in trusted if isinstance(item, Certificate)],
            others=list(chain),
            lists=sorted(lists, key=lambda one: (one.list.to_bytes(), one.vouched)),
            crls=read_crls(crls),
            signer_keys=list(signer_keys),
            allow_rsa=allow_broken_rsa,
            waive=waivers_among(OF_THE_VERIFIER, waive),
            quorum=quorum,
            require_crl=require_crl,
        )
        self._evidence = Evidence(given)

    @checked
    def verify(
        self, data: bytes | Certificate | Spdu, *, at: datetime, detached: bytes | None = None
    ) -> Report:
        """Like `check`, but raises `VerificationError` unless the object is valid."""
        report = report_at(self, data, to_time64(at), detached)
        if not report.valid:
            raise VerificationError(report)
        return report

    @checked
    def check(
        self, data: bytes | Certificate | Spdu, *, at: datetime, detached: bytes | None = None
    ) -> Report:
        """Applies every rule. `detached` is the payload of a message that does not carry it."""
        return report_at(self, data, to_time64(at), detached)

    @checked
    def check_signature(
        self, data: bytes | Certificate | Spdu, *, detached: bytes | None = None
    ) -> Report:
        """Checks the object's own signature, and nothing else."""
        return report_at(self, data, None, detached)

    def check_all(
        self, items: Iterable[Item], *, at: datetime | str
    ) -> Iterator[tuple[Item, Report]]:
        """Checks a whole recording, as `pcert verify` does, and yields each item with its report.

        An item is what `pcert.load` yields, or anything that `check` takes. A certificate in any
        item serves all, so one that lacks its signer holds back those after it until that comes.
        `at` is a time, or "capture" or "generation" for each item's own. An item that has no such
        time is checked at the present, and a note says so.
        """
        return check_all(self._evidence, items, timing(at, now=datetime.now(UTC)))


def report_at(
    verifier: Verifier,
    data: bytes | Certificate | Spdu,
    at: int | None,
    detached: bytes | None = None,
) -> Report:
    """`at` is a Time64, or None for the signature alone."""
    try:
        subject = read_object(data)
    except (DecodeError, ConstraintError) as error:
        return unreadable(str(error))
    verifier._evidence.remember(carried_by(subject))
    return verifier._evidence.report(subject, at, detached)


def evidence_of(verifier: Verifier) -> Evidence:
    return verifier._evidence
