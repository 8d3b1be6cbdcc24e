import pytest
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding

from pcert import ParameterError, PcertError
from pcert._bench.workloads import published_caterpillar
from pcert.butterfly import rsa
from pcert.butterfly._rsa_attack import factor

SHA256 = hashes.SHA256()
PAPER = 991, 827, 937, 599, 983, 65567


def butterflies(caterpillar, count=2):
    cocoons = rsa.cocoon_keys(caterpillar.public, caterpillar.alpha, count)
    return rsa.butterfly_keys(cocoons, caterpillar.beta)


def test_the_papers_example():
    made = rsa.unsafe_small_caterpillar(*PAPER)
    cocoons = rsa.cocoon_keys(made.public, made.alpha, 2, r=[2, 3])
    keys = rsa.butterfly_keys(cocoons, made.beta, o=[5, 7])
    assert (made.public.modulus, made.s) == (819557, 84983)
    assert (made.alpha, made.beta) == (458967205620, 481499213580)
    assert [key.exponent for key in cocoons] == [917934476807, 1376901682427]
    assert [key.exponent for key in keys] == [3325430544707, 4747396177487]
    assert rsa.textbook_power(101, keys[0].exponent, 819557) == 130465
    assert rsa.textbook_power(130465, made.s, 819557) == 101


@pytest.mark.parametrize("bits", [1024, 2056, 3072])
def test_public_operations_agree_with_cryptography(bits):
    caterpillar = rsa.generate_caterpillar(bits)
    key, (h, other) = caterpillar.private_key(), butterflies(caterpillar)
    assert h.modulus.bit_length() == bits
    assert h != other
    assert rsa.works_with(h, key)
    oaep = padding.OAEP(padding.MGF1(SHA256), SHA256, b"label")
    assert key.decrypt(rsa.encrypt(h, b"secret", b"label"), oaep) == b"secret"
    signature = key.sign(b"message", padding.PKCS1v15(), SHA256)
    assert rsa.signature_holds(h, signature, b"message")
    assert not rsa.signature_holds(h, signature, b"massage")
    assert not rsa.signature_holds(h, b"\0" + signature, b"message")


def test_a_wrong_exponent_does_not_work_with_s():
    caterpillar = published_caterpillar(1024)
    (h,) = butterflies(caterpillar, 1)
    assert not rsa.works_with(rsa.PublicKey(h.modulus, h.exponent + 2), caterpillar.private_key())


def test_the_scheme_is_broken_as_the_docs_say():
    caterpillar = published_caterpillar(2048)
    first, second = butterflies(caterpillar)
    primes = caterpillar.rho, caterpillar.zeta
    for multiple in (caterpillar.alpha, caterpillar.beta, first.exponent - second.exponent):
        assert factor(first.modulus, multiple) in primes
    assert factor(first.modulus, first.exponent - 65537) in primes
    assert factor(first.modulus, first.exponent - 3) is None


def test_small_keys_need_the_unsafe_path():
    for attempt in (
        lambda: rsa.generate_caterpillar(1016),
        lambda: rsa.generate_caterpillar(15368),
        lambda: rsa.caterpillar_from_primes(*PAPER),
        lambda: rsa.encrypt(rsa.unsafe_small_caterpillar(*PAPER).public, b""),
    ):
        with pytest.raises(PcertError, match="1024 to 15360"):
            attempt()
    with pytest.raises(ParameterError, match="prime"):
        rsa.unsafe_small_caterpillar(990, *PAPER[1:])


def test_no_secret_is_in_a_repr():
    caterpillar = rsa.unsafe_small_caterpillar(*PAPER)
    (j,) = rsa.cocoon_keys(caterpillar.public, caterpillar.alpha, 1, r=[2])
    shown = repr(caterpillar) + repr(j)
    assert not any(secret in shown for secret in ("991", "827", "84983", "4589", "4814", "9179"))
