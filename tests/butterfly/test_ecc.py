import pytest

from pcert import ParameterError
from pcert._crypto.curves import CURVES
from pcert.butterfly import ecc


@pytest.mark.parametrize("curve", [curve.name for curve in CURVES])
@pytest.mark.parametrize("purpose", ecc.Purpose)
def test_the_device_derives_the_private_key_of_every_step(curve, purpose):
    caterpillar = ecc.generate_caterpillar(curve, purpose)
    cocoons = ecc.cocoon_keys(caterpillar.public(), 626, range(3))
    assert len(set(cocoons)) == 3
    for j, cocoon in enumerate(cocoons):
        b = ecc.cocoon_private_key(caterpillar, 626, j)
        butterfly, c = ecc.butterfly_key(cocoon)
        assert b.public_key() == cocoon.to_key()
        assert ecc.butterfly_private_key(b, c).public_key() == butterfly.to_key() != cocoon.to_key()


def test_no_secret_is_in_a_repr():
    caterpillar = ecc.generate_caterpillar()
    shown = repr(caterpillar) + repr(caterpillar.public())
    assert repr(caterpillar.expansion_key) not in shown
    assert "PrivateKey" not in shown


def test_indices_must_fit_their_fields():
    with pytest.raises(ParameterError, match="32 bits"):
        ecc.cocoon_keys(ecc.generate_caterpillar().public(), 2**32, [0])


def test_a_wrong_argument_is_named():
    public = ecc.generate_caterpillar().public()
    with pytest.raises(ParameterError, match="each element of indices must be int"):
        ecc.cocoon_keys(public, 0, ["1"])
    with pytest.raises(ParameterError, match="caterpillar must be Caterpillar"):
        ecc.cocoon_private_key(public, 0, 0)
