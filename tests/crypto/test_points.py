import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pcert import ParameterError, PcertError
from pcert._crypto.curves import CURVES, P256, P384, curve_named
from pcert._crypto.points import add, multiply, times_generator


@pytest.mark.parametrize("curve", CURVES, ids=lambda curve: curve.name)
@settings(max_examples=10)
@given(a=st.integers(1, 2**190), b=st.integers(1, 2**190))
def test_arithmetic_agrees_with_openssl(curve, a, b):
    point = times_generator(curve, a)
    assert add(point, times_generator(curve, b)) == times_generator(curve, a + b)
    assert add(point, point) == times_generator(curve, 2 * a)
    assert multiply(point, b) == times_generator(curve, a * b % curve.order)


@pytest.mark.parametrize("scalar", [1, 2, -2, -1])
def test_multiplying_at_the_ends_of_the_group(scalar):
    expected = times_generator(P256, 7 * scalar % P256.order)
    assert multiply(times_generator(P256, 7), scalar) == expected


def test_what_is_no_key_is_refused():
    with pytest.raises(PcertError, match="infinity"):
        add(times_generator(P256, 1), times_generator(P256, P256.order - 1))
    with pytest.raises(PcertError, match="P-384"):
        add(times_generator(P256, 1), times_generator(P384, 1))
    with pytest.raises(PcertError, match="not on the curve"):
        P256.public_key(b"\x04" + bytes(63) + b"\x01")


def test_curve_names():
    assert {curve_named(name) for name in ("p256", "nistP256", "secp256r1", "prime256v1")} == {P256}
    with pytest.raises(ParameterError, match="brainpoolP256r1"):
        curve_named("ed25519")
