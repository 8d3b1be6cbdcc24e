import pytest

from tools.vectors.chains import Chain


@pytest.fixture(scope="package")
def chain():
    return Chain()


@pytest.fixture(scope="package")
def signed(chain):
    """A message that holds its signer's certificate."""
    return chain.message()


@pytest.fixture(scope="package")
def signer(chain):
    return chain.leaf.certificate.encoded
