"""The state of each party. These are stored formats, which every later release must open."""

from dataclasses import dataclass

from pcert._scms.store import Record

WAITING, ANSWERED, ABANDONED = 0, 1, 2  # the states of a Slot


@dataclass(frozen=True, repr=False)
class Answered(Record):
    """A request with its answer, so that a repeat gets the same one.

    `digest` is the SHA-256 of what the request signs, with its signer. Unlike the request hash it
    stays the same when the request is encrypted again, or its ECDSA signature is reshaped.
    """

    digest: bytes
    request_hash: bytes
    answer: bytes


@dataclass(frozen=True, repr=False)
class RequestLog(Record):
    """When the ECA or the RA served a device lately. It is kept only under a limit."""

    table = "request_logs"

    key: str  # the kind of request, then the device
    times: bytes  # each a Time32


# The ECA


@dataclass(frozen=True, repr=False)
class Registration(Record):
    table = "registrations"

    device: str
    canonical_key: bytes  # a PublicVerificationKey


@dataclass(frozen=True, repr=False)
class Enrollment(Answered):
    table, indexed = "enrollments", ("device", "hashed_id8")

    device: str
    hashed_id8: bytes
    hashed_id10: bytes
    expiry: int


@dataclass(frozen=True, repr=False)
class BlockedDevice(Record):
    table = "blocked_devices"

    device: str


# The RA


@dataclass(frozen=True, repr=False)
class Authorization(Answered):
    table, indexed = "authorizations", ("request_hash", "enrollment", "chain_id", "expanded")

    enrollment: bytes  # a HashedId8
    body: bytes  # an EeRaCertRequest, which holds the expansion keys
    first_i: int
    periods: int
    count: int
    chain_id: bytes  # empty if the certificates carry no linkage values
    expanded: int


@dataclass(frozen=True, repr=False)
class EnrollmentTwin(Record):
    """The two HashedId8 under which one enrollment certificate can appear."""

    table, indexed = "enrollment_twins", ("twin",)

    enrollment: bytes
    twin: bytes


@dataclass(frozen=True, repr=False)
class Successor(Record):
    """An enrollment certificate that the RA has passed on, in either form, and the one before."""

    table, indexed = "successors", ("predecessor",)

    enrollment: bytes
    predecessor: bytes


@dataclass(frozen=True, repr=False)
class Expansion(Record):
    """How many of a request's first periods are expanded. Only older folders have these."""

    table = "expansions"

    request_hash: bytes
    periods: int


@dataclass(frozen=True, repr=False)
class PeriodsLeft(Record):
    """What is still to be expanded of a request that the RA takes in several portions."""

    table = "periods_left"

    request_hash: bytes
    bits: bytes  # a number, with bit n set for the period first_i + n


@dataclass(frozen=True, repr=False)
class DroppedRequest(Record):
    table = "dropped_requests"

    request_hash: bytes  # the device's
    reason: str


@dataclass(frozen=True, repr=False)
class LinkageShare(Record):
    """One LA's answer, kept until the request is expanded."""

    table = "linkage_shares"

    key: bytes  # the chain's id, then the LA's
    response: bytes  # a BackOfficePdu


@dataclass(frozen=True, repr=False)
class Slot(Record):
    """One certificate. The link from j to a request hash is what the ACA must not learn."""

    table, indexed = "slots", ("authorization", "answered")

    request_hash: bytes  # of the request to the ACA
    authorization: bytes  # the device's request hash
    i: int
    j: int
    answered: int
    message: bytes  # the request to the ACA, and later the ACA's response to the device


@dataclass(frozen=True, repr=False)
class Succession(Answered):
    table, indexed = "successions", ("request_hash", "response")

    enrollment: bytes
    request: bytes  # decrypted
    response: bytes  # from the ECA; empty until it comes


@dataclass(frozen=True, repr=False)
class ExpectedRefusal(Record):
    """Why the ECA should refuse a successor request. A lenient one may not, so it is asked once."""

    table = "expected_refusals"

    request_hash: bytes  # the device's
    reason: str


@dataclass(frozen=True, repr=False)
class BlockedEnrollment(Record):
    table = "blocked_enrollments"

    enrollment: bytes


# The ACA


@dataclass(frozen=True, repr=False)
class Issuance(Answered):
    table, indexed = "issuances", ("request_hash", "hashed_id10")

    hashed_id10: bytes
    expiry: int


@dataclass(frozen=True, repr=False)
class UndatedRequest(Record):
    """Leads from a request that the RA has renewed to what the ACA issued before."""

    table = "undated_requests"

    undated: bytes  # a digest of all but the generationTime
    digest: bytes  # of the Issuance


# The European EA has the records of the ECA and the RA too, and the AA those of the ACA.


@dataclass(frozen=True, repr=False)
class Validation(Record):
    """Which station the EA has vouched for. The AA's `Issuance` has the same digest."""

    table = "validations"

    digest: bytes  # of the SharedAtRequest
    enrollment: bytes


@dataclass(frozen=True, repr=False)
class RequestKey(Record):
    """The AES key of a request from the EA to the AA, under which the answer comes."""

    table, indexed = "request_keys", ("request_hash",)

    id: bytes  # as the answer's pskRecipInfo names it
    request_hash: bytes
    key: bytes


# Each LA


@dataclass(frozen=True, repr=False)
class SeedChain(Record):
    table = "seed_chains"

    chain_id: bytes
    first_i: int
    last_i: int
    jmax: int
    seed: bytes  # at first_i


@dataclass(frozen=True, repr=False)
class LinkageAnswer(Record):
    table = "linkage_answers"

    chain_id: bytes
    answer: bytes


# The CRL generator, and a European root


@dataclass(frozen=True, repr=False)
class RevokedChain(Record):
    table = "revoked_chains"

    chain_id: bytes
    first_i: int
    last_i: int
    jmax: int
    seed1: bytes  # at first_i, the first revoked period
    seed2: bytes


@dataclass(frozen=True, repr=False)
class ChainLifetime(Record):
    """How long the pseudonyms of a revoked chain live, so that a CRL can leave out the expired."""

    table = "chain_lifetimes"

    chain_id: bytes
    seconds: int  # from the start of their period


@dataclass(frozen=True, repr=False)
class RevokedCertificate(Record):
    table, indexed = "revoked_certificates", ("series",)

    hashed_id10: bytes
    series: int
    expiry: int


@dataclass(frozen=True, repr=False)
class CrlCounter(Record):
    table = "crl_counters"

    name: str
    issued: int


@dataclass(frozen=True, repr=False)
class IssuedList(Record):
    table = "issued_lists"

    name: str  # "ectl", "ctl" or "crl" for the newest, and with a number for a delta
    message: bytes
