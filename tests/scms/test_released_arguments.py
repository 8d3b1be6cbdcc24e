"""Arguments that are not of the annotated class, and that callers may pass all the same."""

import os
from pathlib import Path

import pytest

import pcert
from pcert import scms
from pcert._crypto.randomness import SYSTEM
from pcert._errors import ArgumentError
from pcert._fleet.exchange import Exchange
from tests.support.world import NOW, PERIOD, WEEK, order


class OwnRandomness:
    deterministic_signatures = False
    octets = staticmethod(os.urandom)
    private_key, shuffle = SYSTEM.private_key, SYSTEM.shuffle


def test_randomness_may_be_of_any_class(world):
    exchange = Exchange(world.directory, world.identities, world.stores, NOW, OwnRandomness())
    (device,) = exchange.run(["car"], order(), 2, 1)
    assert len(list(exchange.accept(device))) == 2
    for wrong in (None, 7, b"seed", os.urandom):
        with pytest.raises(ArgumentError, match="randomness must be Randomness"):
            scms.create_pki(NOW, randomness=wrong)


def test_none_is_an_empty_list_of_permissions():
    lists = {"issue_permissions": None, "request_permissions": None, "app_permissions": None}
    assert pcert.CertificateBuilder(validity=WEEK, **lists) == pcert.CertificateBuilder(
        validity=WEEK
    )
    with pytest.raises(ArgumentError, match="recipients must be a list"):
        pcert.encrypt(b"", None)


def test_false_is_no_callback():
    assert scms.Policy(lenient=False) == scms.Policy()
    with pytest.raises(ArgumentError, match="lenient"):
        scms.Policy(lenient=True)


def test_a_schedule_takes_floats():
    schedule = scms.Schedule()
    start = schedule.start_of(float(PERIOD))
    period = schedule.period_of(start + 0.5)
    assert (start, period) == (schedule.start_of(PERIOD), PERIOD)
    assert type(start) is type(period) is int
    for outside in (0.5, float("nan"), float("inf")):
        with pytest.raises(pcert.ParameterError):
            schedule.period_of(outside)


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda: pcert.decode(Path("root.oer"), "Certificate"), "data"),
        (lambda: pcert.decode(b"", pcert.Certificate), "type_name"),
        (lambda: pcert.encode(1, ["Uint8"]), "type_name"),
    ],
)
def test_the_codec_names_a_wrong_argument(call, name):
    with pytest.raises(ArgumentError, match=f"^{name} must be"):
        call()
