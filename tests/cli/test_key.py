import stat

import pytest
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

import pcert
from pcert._crypto.curves import CERTIFICATE_CURVES, P256, curve_named, scalar_of
from pcert._storage.key_formats import private_pem
from tests.support.output import certificate, key

FORMS = ("pem", "der", "raw", "hex")


def point(private, form=PublicFormat.CompressedPoint):
    return private.public_key().public_bytes(Encoding.X962, form)


def key_on(curve, *, also_fits_another):
    for scalar in range(2**200, 2**200 + 100):
        private = curve.private_key(scalar)
        try:
            pcert.convert_key(point(private), "pem")
        except pcert.InvalidKeyError:
            if also_fits_another:
                return private
        else:
            if not also_fits_another:
                return private
    raise AssertionError


@pytest.mark.parametrize("curve", CERTIFICATE_CURVES, ids=lambda curve: curve.name)
@pytest.mark.parametrize("form", FORMS)
def test_a_key_comes_back_through_each_form(run, here, curve, form):
    private = curve.private_key(5)  # its scalar starts with zeros
    (here / "key").write_bytes(private_pem(private, None))
    run("key", "key", "--to", form, "--out", "other")
    run("key", "other", "--to", "pem", "--curve", curve.name, "--out", "back")
    assert (here / "back").read_bytes() == (here / "key").read_bytes()
    assert stat.S_IMODE((here / "other").stat().st_mode) == 0o600
    run("key", "key", "--public", "--to", form, "--out", "public")
    assert run("key", "public", "--to", "raw", "--out", "-").stdout_bytes == point(private)


def test_the_bare_forms_are_the_scalar():
    pem = private_pem(P256.private_key(0x0102), None)
    assert pcert.convert_key(pem, "raw") == bytes(30) + b"\x01\x02"
    assert pcert.convert_key(pem, "hex") == b"00" * 30 + b"0102\n"


def test_a_curve_is_never_guessed(run, here):
    (here / "raw").write_bytes(bytes(range(32)))
    assert "--curve" in run("key", "raw", "--to", "pem", "--out", "-", status=3).stderr
    (here / "point").write_bytes(point(key_on(P256, also_fits_another=True)))
    assert "two curves" in run("key", "point", "--to", "pem", "--out", "-", status=3).stderr
    (here / "pem").write_bytes(private_pem(P256.private_key(5), None))
    wrong = run("key", "pem", "--curve", "P-384", "--to", "raw", "--out", "-", status=2)
    assert "not on P-384" in wrong.stderr


def test_a_passphrase_opens_a_key_and_stays_on_it(run, here):
    (here / "key").write_bytes(private_pem(P256.private_key(5), b"sesame"))
    assert "encrypted" in run("key", "key", "--to", "pem", "--out", "copy", status=3).stderr
    secret = {"PCERT_PASSPHRASE": "sesame"}
    run("key", "key", "--to", "pem", "--out", "copy", env=secret)
    assert scalar_of(key(here / "copy", b"sesame")) == 5
    assert "in the clear" in run("key", "key", "--to", "raw", "--out", "raw", env=secret).stderr


def test_an_rsa_key_has_no_bare_form():
    pem = private_pem(rsa.generate_private_key(65537, 2048), None)
    assert pcert.convert_key(pcert.convert_key(pem, "der"), "pem") == pem
    with pytest.raises(pcert.ParameterError, match="RSA key has no raw"):
        pcert.convert_key(pem, "raw", public=True)


@pytest.fixture
def certify(run, here):
    run("cert", "create", "--profile", "root", "--out", "root.oer")

    def certify(data, *options, status=0):
        (here / "point").write_bytes(data)
        issuer = "--issuer", "root.oer", "--issuer-key", "root.pem"
        made = "--profile", "ica", "--key", "point", "--out", "made.oer", "--force"
        return run("cert", "create", *issuer, *made, *options, status=status)

    return certify


@pytest.mark.parametrize("name", ["P-256", "brainpoolP256r1", "brainpoolP384r1"])
def test_a_point_serves_as_a_public_key(certify, here, name):
    private = key_on(curve_named(name), also_fits_another=False)
    for data in (point(private), point(private, PublicFormat.UncompressedPoint)):
        for written in (data, data.hex().encode(), f"{name} {data.hex()}\r\n".encode()):
            assert "warning" not in certify(written).stderr
            assert certificate(here / "made.oer").public_key() == private.public_key()


def test_a_point_of_two_curves_gets_a_warning_until_its_curve_is_named(certify, here):
    private = key_on(curve_named("brainpoolP256r1"), also_fits_another=True)
    assert "taken to be on P-256" in certify(point(private)).stderr
    assert "warning" not in certify(point(private), "--curve", "brainpoolP256r1").stderr
    assert certificate(here / "made.oer").public_key() == private.public_key()


def test_a_point_of_no_curve_is_refused(certify):
    assert "on no curve" in certify(b"\x04" + bytes(64), status=3).stderr
