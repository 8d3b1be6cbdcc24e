"""What a verifier was given and has seen since, and the `Checker` that follows from it."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from pcert._dot2.certificate import Certificate
from pcert._dot2.keys import PublicKey
from pcert._dot2.messages import EncryptedMessage, SignedMessage, Spdu, UnsecuredMessage
from pcert._dot2.revocation_list import Crl
from pcert._dot2dot1.elector_lists import MultiSignedCtl
from pcert._dot2dot1.pdu import signed_part
from pcert._errors import ConstraintError, DecodeError, PcertError, UnsupportedError
from pcert._etsi import psids
from pcert._etsi.lists import CaRevocationList
from pcert._recent import Recent
from pcert._verify.chain.carried import carried_by
from pcert._verify.chain.known import KnownCertificates
from pcert._verify.chain.paths import PathBuilder
from pcert._verify.checks import Checker, Subject
from pcert._verify.messages.self_signed import BareKeys
from pcert._verify.revocation import listings
from pcert._verify.revocation.etsi import EtsiCrls
from pcert._verify.revocation.ieee import CheckedCrl, IeeeCrls
from pcert._verify.revocation.listings import CrlIndex
from pcert._verify.revocation.status import Crls
from pcert._verify.signatures import SignerKey
from pcert._verify.trust.reading import GivenList, read_list, unsecured_body
from pcert._verify.trust.signed_lists import OwnFindings, UnusableList, check_list
from pcert._verify.trust.state import CheckedList
from pcert._verify.trust.trust_lists import TrustLists
from pcert._verify.trust.votes import SignedCtl
from pcert._verify.verdicts import (
    MESSAGE,
    REQUEST,
    Finding,
    Report,
    Verdict,
    unknown_extension,
    unreadable,
)


@dataclass(frozen=True)
class Given:
    """A verifier's arguments, once they are read."""

    anchors: Sequence[Certificate] = ()
    others: Sequence[Certificate] = ()
    lists: Sequence[GivenList] = ()
    crls: Sequence[Crl | CaRevocationList] = ()
    signer_keys: Sequence[PublicKey] = ()
    allow_rsa: bool = False
    waive: frozenset[str] = frozenset()
    quorum: int | None = None
    require_crl: bool = False


class Evidence:
    def __init__(self, given: Given) -> None:
        self.given = given
        self.kept: list[Certificate] = []  # those that were awaited, and have come
        listed = [c for one in given.lists for c in carried_by(one.list)]
        beside_lists = [c for one in given.lists for c in one.others]
        of_crls = [c for crl in given.crls for c in carried_by(crl)]
        self.known = KnownCertificates(
            [*beside_lists, *of_crls, *given.others, *given.anchors], listed
        )
        expansions: listings.Expansions = Recent(listings.EXPANSION_BYTES)
        self._indices = [CrlIndex(crl, expansions) for crl in given.crls if isinstance(crl, Crl)]
        self._by_anchors = _checker(given.anchors, self.known, given)
        # An anchor's own signature is checked only on a path that does not stop at it.
        self._unanchored = _checker((), self.known, given)
        self._check_lists_and_crls()

    def report(self, message: Certificate | Spdu, at: int | None, detached: bytes | None) -> Report:
        """Where `at` is None, only the object's own signature is checked."""
        if isinstance(subject := self._subject(message), Report):
            return subject
        if at is None:
            return self._unanchored.check_signature(subject, detached)
        checker = self._checker
        if (as_list := self._as_list(subject)) is not None:
            checker = replace(checker, lists=checker.lists.with_subject(as_list))
        return checker.check(subject, at, detached)

    def remember(self, certificates: Sequence[Certificate]) -> None:
        for certificate in certificates:
            self.known.remember(certificate)
        if self._lacking:
            self.keep([found for found in map(self.known.find, self._lacking) if found])

    def keep(self, certificates: Sequence[Certificate]) -> None:
        """For those that are `awaited`, which must never be forgotten."""
        for certificate in certificates:
            self.known.keep(certificate)
        if certificates:
            self.kept += certificates
            self._check_lists_and_crls()

    def awaited(self) -> set[bytes]:
        """The certificates that could change what lists and CRLs say, and are in no report."""
        anchors = self.given.anchors if self.given.lists or self.given.crls else ()
        above = (self._by_anchors.paths.path(anchor).unknown_issuer for anchor in anchors)
        return self._lacking.union(filter(None, above))

    def _subject(self, message: Certificate | Spdu) -> Subject | Report:
        """What bears the signature, or else the report on there being none to check."""
        if isinstance(message, Certificate):
            return message
        try:
            if (signed := signed_part(message)) is None:
                ctl = unsecured_body(message)
                return self._votes(ctl) if isinstance(ctl, MultiSignedCtl) else _unsigned(message)
            _ = signed.signer
        except (DecodeError, ConstraintError) as error:
            return unreadable(str(error))
        except UnsupportedError as error:
            own = message if isinstance(message, SignedMessage) else None
            return Report((unknown_extension(MESSAGE if own else REQUEST, error),), message=own)
        return signed

    def _votes(self, ctl: MultiSignedCtl) -> SignedCtl | Report:
        vouched = any(one.vouched and one.list == ctl for one in self.given.lists)
        try:
            return SignedCtl(ctl, self._check_under, vouched=vouched)
        except (DecodeError, UnsupportedError) as error:
            return Report((Finding(Verdict.MALFORMED, "trust-list-form", "the list", str(error)),))

    def _as_list(self, subject: Subject) -> CheckedList | None:
        """A list that is being verified takes its turn among those that were given."""
        if isinstance(subject, SignedMessage) and subject.header.psid == psids.CTL:
            with suppress(PcertError):  # the rules for messages say what is wrong with it
                one = read_list(subject)
                return self._checked_list(one) if one else None
        return subject if isinstance(subject, SignedCtl) else None

    def _check_lists_and_crls(self) -> None:
        """Done again whenever a certificate arrives that one of them lacked."""
        given = self.given
        checked = [self._checked_list(one) for one in given.lists]
        lists = TrustLists(given.anchors, self.known, checked, given.quorum)
        ieee = [self._checked_crl(index, lists) for index in self._indices]
        etsi = [
            check_list(crl, self.known, self._check_under)
            for crl in given.crls
            if isinstance(crl, CaRevocationList)
        ]
        crls = Crls(IeeeCrls(ieee), EtsiCrls(etsi, given.waive), required=given.require_crl)
        self._checker = replace(self._by_anchors, lists=lists, crls=crls)
        unusable = (one for one in (*checked, *etsi) if isinstance(one, UnusableList))
        self._lacking = {signer for one in unusable for signer in one.missing}
        self._lacking.update(filter(None, (crl.lacking for crl in ieee)))

    def _checked_list(self, one: GivenList) -> CheckedList:
        if isinstance(one.list, MultiSignedCtl):
            return SignedCtl(one.list, self._check_under, vouched=one.vouched)
        return check_list(one.list, self.known, self._check_under, vouched=one.vouched)

    def _checked_crl(self, index: CrlIndex, lists: TrustLists) -> CheckedCrl:
        """As of its issue, which may be before the lists. They are held against each chain."""
        report = self._by_anchors.check(index.crl, index.issued)
        path = self._by_anchors.paths.path(report.chain[0] if report.chain else None)
        if path.chain and lists.name_the_root_of(path):
            findings = tuple(found for found in report.findings if found.rule != "trust-anchor")
            report = replace(report, findings=findings)
        return CheckedCrl(index, report, path.lineage, path.unknown_issuer or report.missing)

    def _check_under(self, message: SignedMessage, signer: Certificate, at: int) -> OwnFindings:
        """What is waived is left among the findings, to be waived where a chain rests on it."""
        alone = _checker(
            [signer], KnownCertificates([signer]), Given(allow_rsa=self.given.allow_rsa)
        )
        return OwnFindings(
            alone.check_signature(message).findings, alone.check(message, at).findings
        )


def _checker(anchors: Sequence[Certificate], known: KnownCertificates, given: Given) -> Checker:
    """One without lists and CRLs."""
    keys = [SignerKey(key, allow_rsa=given.allow_rsa) for key in given.signer_keys]
    return Checker(
        known,
        PathBuilder(anchors, known, allow_rsa=given.allow_rsa),
        BareKeys(keys, given.allow_rsa),
        TrustLists(anchors, known),
        Crls(IeeeCrls(), EtsiCrls()),
        given.waive,
    )


def _unsigned(message: Spdu) -> Report:
    if isinstance(message, UnsecuredMessage | EncryptedMessage):
        detail = f"it is {message.kind}, which shows no signature"
        return Report((Finding(Verdict.UNSIGNED, "signed", MESSAGE, detail),))
    detail = f"{message.kind} is not supported"
    return Report((Finding(Verdict.UNSUPPORTED_ALGORITHM, "algorithm", MESSAGE, detail),))
