from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import partial
from itertools import permutations
from unittest.mock import patch

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pcert
from pcert import _recent
from pcert._dot2.revocation_list import signer_permission
from pcert._dot2.time import to_time64
from pcert._inputs.items import SPDU, Frame, Item
from pcert._inputs.sources import items_of
from pcert._recordings import backlog, workers
from pcert._recordings.checking import ItemChecker
from pcert._recordings.recording import outcomes_of
from pcert._verify.clocks import Timing
from pcert._verify.verifier import evidence_of
from tests.support import frames
from tests.support.recordings import framed, spoiled
from tools.vectors.chains import Chain, days
from tools.vectors.seeded import NOW

CHAIN = Chain()
ROOT, CA = CHAIN.root.certificate, CHAIN.ca.certificate
IMPLICIT = CHAIN.implicit()
CROWD = [CHAIN.issue(replace(CHAIN.leaf_builder, id=f"car {n}"), CHAIN.ca) for n in range(6)]


def terms(chain=(CA,), trust=(ROOT,), **arguments):
    return partial(pcert.Verifier, trust=trust, chain=chain, **arguments)


def judged(pieces, verifier, **options):
    checker = ItemChecker(evidence_of(verifier()), Timing(to_time64(NOW)))
    return outcomes_of(pieces, checker, **options)


def items(objects):
    return [item for n, data in enumerate(objects) for item in items_of(data, str(n))]


def verdicts(objects, given=None, **options):
    return [outcome.verdict for outcome in judged(items(objects), given or terms(), **options)]


def test_no_order_of_the_inputs_changes_a_verdict():
    """The message proves the certificate, which names its signer, whose key needs the CA."""
    objects = IMPLICIT.certificate.encoded, CHAIN.message(IMPLICIT, digest=True), CA.encoded
    for order in permutations(objects):
        assert verdicts(order, terms(chain=())) == ["valid"] * 3


def test_a_bad_signature_proves_no_implicit_certificate():
    objects = IMPLICIT.certificate.encoded, spoiled(CHAIN.message(IMPLICIT))
    assert verdicts(objects) == ["unproven", "bad signature"]


def test_a_later_signer_is_checked_like_any_other():
    short = CHAIN.message(digest=True)
    objects = spoiled(short), short, CHAIN.message(CROWD[0], digest=True), CHAIN.message()
    assert verdicts(objects) == ["bad signature", "valid", "missing issuer", "valid"]


def test_a_later_certificate_gives_no_trust():
    objects = CHAIN.message(), CA.encoded, ROOT.encoded
    assert verdicts(objects, terms(chain=(), trust=())) == ["untrusted root"] * 3


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_later_certificate_makes_a_crl_count(jobs, monkeypatch):
    """The CRL names its signer by digest, and the message alone would never ask for that one."""
    rights = signer_permission([1], is_craca=False)
    builder = replace(
        CHAIN.leaf_builder, id="crlg", validity=days(-9, 20), app_permissions=[rights]
    )
    generator = CHAIN.issue(builder, CHAIN.root)
    crl = pcert.SignedMessage.from_bytes(CHAIN.listing(CHAIN.leaf, signer=generator))
    given = terms(crls=[crl.replace(signer=generator.certificate.hashed_id8).to_bytes()])
    messages = [CHAIN.message(), CHAIN.message(CROWD[0])] * 2
    assert verdicts(messages, given, jobs=jobs) == ["undecided"] * 4
    monkeypatch.setattr(workers, "BATCH", 1)
    monkeypatch.setattr(_recent, "REMEMBERED", 2)
    crowd = [CHAIN.message(car) for car in CROWD]
    later = verdicts([*messages, generator.certificate.encoded, *crowd], given, jobs=jobs)
    assert later == ["revoked", "valid"] * 2 + ["valid"] * 7


def test_a_signer_counts_however_long_ago_it_was_heard(monkeypatch):
    monkeypatch.setattr(_recent, "REMEMBERED", 2)
    monkeypatch.setattr(backlog, "IN_MEMORY", 2)
    short, whole = ([CHAIN.message(car, digest=digest) for car in CROWD] for digest in (1, 0))
    stranger = CHAIN.message(digest=True)
    assert verdicts([stranger, *short, *whole, *short]) == ["missing issuer"] + ["valid"] * 18


def test_an_outcome_comes_as_soon_as_its_signer_has():
    waiting = iter(items([CHAIN.message(digest=True), *[CHAIN.message()] * 3]))
    assert next(judged(waiting, terms(), piped=True)).verdict == "valid"
    assert len(list(waiting)) == 2


@pytest.mark.parametrize(
    ("age", "piped", "verdict"),
    [(0, True, "missing issuer"), (0, False, "valid"), (3600, True, "valid")],
)
def test_only_a_live_pipe_stops_waiting(age, piped, verdict):
    def frame(message, seconds):
        moment = datetime.now(UTC) - timedelta(seconds=age + seconds)
        data, microseconds = framed(message), int(moment.timestamp() * 10**6)
        return Frame("-", "-", 1, microseconds, frames.ETHERNET, data, len(data))

    heard = (CHAIN.message(digest=True), 9), (CHAIN.message(CROWD[0]), 0), (CHAIN.message(), 0)
    assert next(judged((frame(*each) for each in heard), terms(), piped=piped)).verdict == verdict


def test_an_item_that_was_not_decoded_yet_can_be_damaged():
    (outcome,) = judged([Item("x", CHAIN.message()[:40], SPDU)], terms())
    assert (outcome.verdict, outcome.kind.value) == ("malformed", "damaged")


_OBJECTS = [
    *(CHAIN.message(who, digest=digest) for who in (IMPLICIT, *CROWD[:2]) for digest in (0, 1)),
    spoiled(CHAIN.message(IMPLICIT)),
    CHAIN.message()[:60],
    IMPLICIT.certificate.encoded,
    CA.encoded,
]


@settings(max_examples=12)
@given(st.lists(st.sampled_from(_OBJECTS), min_size=4, max_size=14))
def test_workers_give_the_same_outcomes_in_the_same_order(objects):
    keyed = terms(chain=(), signer_keys=[CA.public_key()])

    def outcomes(jobs):
        return [o._replace(pending=None) for o in judged(items(objects), keyed, jobs=jobs)]

    with patch.object(workers, "BATCH", 2):
        assert outcomes(2) == outcomes(1)
