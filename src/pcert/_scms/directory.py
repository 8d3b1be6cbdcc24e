"""What every party may know about a PKI, and what each keeps to itself."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from math import isfinite

from cryptography.hazmat.primitives.asymmetric import ec

from pcert._arguments import checked, expected
from pcert._crypto.curves import curve_named, encryption_curve
from pcert._crypto.linkage import LinkageLayout
from pcert._crypto.randomness import SYSTEM, Randomness
from pcert._dot2.certificate import Certificate, Credential
from pcert._dot2.recipients import Recipient
from pcert._dot2.regions import Region
from pcert._dot2.time import SECOND, Duration, Validity, format_time32, to_time32, window
from pcert._errors import InputError, InvalidKeyError, ParameterError
from pcert._scms.profiles import PROFILES, builder_for

CLOCK_DIFFERENCE = 60  # seconds; more than any two readings of Time32 differ by
_PERIODS = 65536
LINKAGE_AUTHORITIES = ("la1", "la2")
US, ETSI = "us", "etsi"
ISSUERS: dict[str, dict[str, str | None]] = {
    US: {
        "root": None,
        "ica": "root",
        "crlg": "root",
        **dict.fromkeys(("eca", "ra", "aca", *LINKAGE_AUTHORITIES), "ica"),
    },
    ETSI: {"tlm": None, "root": None, "ea": "root", "aa": "root"},
}
"""For each profile, its roles and who issues their certificates."""
PLAYED_BY = {"eca": "ea", "ra": "ea", "aca": "aa", "crlg": "root"}
"""Who does the work of each US role in a European PKI."""


@checked
@dataclass(frozen=True)
class Schedule:
    """The grid of i-periods. The default is the US one: weeks from 2015-01-06T09:00Z."""

    epoch: int = 347_619_605  # a Time32; deployed certificates count five leap seconds here
    length: int = 7 * 24 * 3600

    def __post_init__(self) -> None:
        if self.length < 1 or self.epoch < 0:
            raise ParameterError("a period lasts a second or more, and starts in 2004 or later")

    @checked
    def period_of(self, time32: float) -> int:
        """The number i of the period in which a Time32 lies."""
        i = (time32 - self.epoch) // self.length
        if not 0 <= i < _PERIODS:
            first = format_time32(self.epoch)
            given = format_time32(int(time32)) if isfinite(time32) else time32
            raise ParameterError(f"{given} is outside the {_PERIODS} periods from {first}")
        return int(i)

    @checked
    def start_of(self, i: float) -> int:
        """The Time32 at which period i starts."""
        return int(self.epoch + i * self.length)

    @checked
    def current_start(self, at: datetime) -> int:
        """The Time32 at which the period that holds `at` starts."""
        return self.start_of(self.period_of(to_time32(at)))


def early_start_allowed(schedule: Schedule) -> int:
    """The seconds by which a start may come before its period, and still count to it."""
    return min(CLOCK_DIFFERENCE, schedule.length // 100)


def periods_end(schedule: Schedule) -> int:
    """The Time32 at which the periods run out, since i has 16 bits."""
    return schedule.start_of(_PERIODS)


def schedule_for(length: int, start: datetime, years: int) -> Schedule:
    """Periods count from the US epoch, or from the PKI's start if they would then end before it."""
    usual, validity = Schedule(length=length), Validity(to_time32(start), Duration(years, "years"))
    if periods_end(usual) * SECOND >= window(validity)[1] or validity.start < usual.epoch:
        return usual
    return replace(usual, epoch=validity.start - (validity.start - usual.epoch) % length)


def period_starting(schedule: Schedule, start: int) -> int:
    """The period of a certificate with this start.

    Stacks that count leap seconds otherwise put the boundary a few seconds earlier.
    """
    return schedule.period_of(start + early_start_allowed(schedule))


@checked
@dataclass(frozen=True)
class Directory:
    """The public side of a PKI: its certificates by role name, with `root` as trust anchor.

    `profile` is "us" or "etsi".
    """

    certificates: Mapping[str, Certificate]
    schedule: Schedule = field(default_factory=Schedule)
    layout: LinkageLayout = LinkageLayout.CAMP
    also_trusted: Sequence[Certificate] = ()
    crls: Sequence[bytes] = ()
    profile: str = US

    def __post_init__(self) -> None:
        check_profile(self.profile)
        for role, certificate in self.certificates.items():
            expected(Certificate).admit(f"certificates[{role!r}]", certificate)

    @classmethod
    @checked
    def of(cls, identities: "Mapping[str, Identity]") -> "Directory":
        """The public side of what `create_pki` returns."""
        for role, identity in identities.items():
            expected(Identity).admit(f"identities[{role!r}]", identity)
        certificates = {name: party.credential.certificate for name, party in identities.items()}
        return cls(certificates, profile=ETSI if identities.keys() == ISSUERS[ETSI].keys() else US)

    def __getitem__(self, role: str) -> Certificate:
        if (role := party_for(role, self.profile)) not in self.certificates:
            raise InputError(f"the PKI has no {role} certificate")
        return self.certificates[role]


def check_profile(profile: str) -> str:
    if profile not in ISSUERS:
        raise ParameterError(f"the profile is {' or '.join(ISSUERS)}, not {profile!r}")
    return profile


def require_profile(directory: Directory, profile: str, user: str) -> None:
    if directory.profile != profile:
        raise ParameterError(
            f"{user} needs a PKI of the profile {profile}, not {directory.profile}"
        )


def party_for(role: str, profile: str) -> str:
    return PLAYED_BY.get(role, role) if profile == ETSI else role


def chain_of(certificate: Certificate, directory: Directory) -> list[Certificate]:
    """The certificate, and then as many of its issuers as the directory has."""
    known = {member.hashed_id8: member for member in directory.certificates.values()}
    chain = [certificate]
    while issuer := known.pop(chain[-1].issuer_id or b"", None):
        chain.append(issuer)
    return chain


@checked
@dataclass(frozen=True)
class Identity:
    """One authority's certificate and private keys."""

    credential: Credential
    encryption_key: ec.EllipticCurvePrivateKey | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        certificate = self.credential.certificate
        if self.encryption_key and self.encryption_key.public_key() != certificate.encryption_key:
            raise InvalidKeyError(f"the encryption key is not the one of certificate {certificate}")

    def decryption(self) -> tuple[Recipient, ec.EllipticCurvePrivateKey]:
        """The recipient and the key with which `pcert.decrypt` opens what was sent to it."""
        certificate = self.credential.certificate
        if self.encryption_key is None:
            raise InvalidKeyError(f"the encryption key of certificate {certificate} is missing")
        return Recipient.from_certificate(certificate), self.encryption_key


@checked
def create_pki(
    start: datetime,
    *,
    curve: str = "P-256",
    years: int = 20,
    region: Region | None = None,
    compact: bool = False,
    randomness: Randomness = SYSTEM,
    profile: str = US,
) -> dict[str, Identity]:
    """A test PKI, by role name. With `compact` its ACA serves compact unified keys too.

    The lowest authorities last `years`. Each level above them lasts one year more. The profile
    "etsi" has the roles tlm, root, ea and aa.
    """
    signing, issuers = curve_named(curve), ISSUERS[check_profile(profile)]
    if compact and profile == ETSI:
        raise ParameterError("a European PKI has no compact unified keys")
    levels_below: dict[str | None, int] = {None: 2, "root": 1} if profile == US else {None: 1}
    identities: dict[str, Identity] = {}
    for name, issuer_name in issuers.items():
        issuer = identities[issuer_name].credential if issuer_name else None
        extra, kind = levels_below.get(issuer_name, 0), name if profile == US else f"etsi-{name}"
        validity = Validity(to_time32(start), Duration(years + extra, "years"))
        key = randomness.private_key(signing)
        encryption_key = None
        if PROFILES[kind].encrypts:
            encryption_key = randomness.private_key(encryption_curve(signing))
        builder = replace(
            builder_for(kind, validity, issuer.certificate if issuer else None),
            region=region,
            encryption_key=encryption_key.public_key() if encryption_key else None,
            # Stacks from before 2022 cannot re-encode this flag, so it is set only on demand.
            uses_cubk=compact and name == "aca",
        )
        if issuer:
            certificate = builder.sign(key.public_key(), issuer, randomness=randomness)
        else:
            certificate = builder.self_sign(key, randomness=randomness)
        identities[name] = Identity(Credential(certificate, key), encryption_key)
    return identities
