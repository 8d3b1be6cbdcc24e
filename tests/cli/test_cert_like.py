import json
from dataclasses import replace

import pytest
from cryptography.hazmat.primitives.asymmetric import ec

import pcert
from pcert import BitmapRange, PermissionGroup, PsidRange
from pcert._dot2.certificate import value_of
from pcert._scms.delegation import fitted
from tests.support.output import certificate, documents
from tools.vectors.chains import Chain


def management(value, mask):
    return PsidRange(623, BitmapRange(bytes.fromhex(value), bytes.fromhex(mask)))


CAM = PsidRange(36, BitmapRange(bytes.fromhex("01fffc"), bytes.fromhex("ff0003")))
EU_GROUPS = (
    PermissionGroup((management("013e", "ffc1"),)),
    PermissionGroup((CAM, management("01c0", "ff3f")), 2, 0, enroll=True),
)


@pytest.fixture
def create(run, here):
    def create(name, *options, under=None, status=0):
        issuer = ("--issuer", f"{under}.oer", "--issuer-key", f"{under}.pem") if under else ()
        result = run("cert", "create", "--out", f"{name}.oer", *issuer, *options, status=status)
        return result.stderr if status or result.stderr.count("\n") > 1 else ""

    return create


@pytest.fixture
def model(here, create):
    """A root with the EU's two groups, whose key we do not have."""
    create("usual", "--profile", "etsi-root", "--curve", "brainpoolP384r1")
    builder = pcert.CertificateBuilder.like(certificate(here / "usual.oer"))
    key = ec.generate_private_key(ec.BrainpoolP384R1())
    made = replace(builder, issue_permissions=EU_GROUPS).self_sign(key)
    (here / "model.oer").write_bytes(made.encoded)
    return made


@pytest.mark.parametrize("form", ["oer", "json", "xer"])
def test_all_but_the_key_comes_from_the_model(run, here, create, model, form):
    if form != "oer":
        (here / f"model.{form}").write_text(run("decode", "--format", form, "model.oer").stdout)
    assert not create("copy", "--like", f"model.{form}")
    copy = certificate(here / "copy.oer")
    assert copy.public_key() != model.public_key()
    assert copy.to_be_signed.replace(key=model.public_key()) == model.to_be_signed
    run("verify", "copy.oer", "--trust", "copy.oer")


def test_edits_and_options_override_the_model(run, here, create, model):
    (document,) = documents(run("decode", "--format", "json", "model.oer"))
    document["value"]["toBeSigned"]["assuranceLevel"] = "e0"
    (here / "model.json").write_text(json.dumps(document, indent=2))
    create("copy", "--like", "model.json", "--name", "ours", "--duration", "2y", "--curve", "P-256")
    copy = certificate(here / "copy.oer")
    assert (copy.id, copy.assurance_level) == ("ours", 0xE0)
    assert copy.validity.duration == pcert.Duration(2, "years")
    assert copy.public_key().curve.name == "secp256r1"
    assert copy.issue_permissions == model.issue_permissions


def test_an_extension_of_the_model_is_kept():
    chain = Chain()
    extension = {"id": 1, "content": pcert.encode("1.2.3", "OperatingOrganizationId")}
    model = pcert.Certificate.from_bytes(chain.resigned(appExtensions=[extension]))
    builder = replace(pcert.CertificateBuilder.like(model), id="other")
    made = builder.sign(chain.leaf.key.public_key(), chain.ca)
    assert value_of(made)["toBeSigned"]["appExtensions"] == [extension]


def test_a_model_that_has_an_issuer_needs_one(create, model):
    create("root", "--like", "model.oer")
    create("aa", "--profile", "etsi-aa", under="root")
    assert "give --issuer" in create("copy", "--like", "aa.oer", status=2)
    assert not create("copy", "--like", "aa.oer", under="root")


def test_default_permissions_fit_under_a_root_like_the_eu_s(run, create, model):
    create("root", "--like", "model.oer")
    assert not create("aa", "--profile", "etsi-aa", under="root")
    assert not create("ea", "--profile", "etsi-ea", under="root")
    assert not create("ec", "--profile", "etsi-ec", under="ea")
    assert not create("at", "--profile", "etsi-at", "--psid", "CAM:emergency", under="aa")
    run("verify", "aa.oer", "ea.oer", "ec.oer", "at.oer", "--trust", "root.oer")


def test_the_european_profiles_issue_applications_and_no_management_rights(run, create):
    create("root", "--profile", "etsi-root")
    create("aa", "--profile", "etsi-aa", under="root")
    create("ea", "--profile", "etsi-ea", under="root")
    run("lint", "--profile", "etsi", "root.oer", "aa.oer", "ea.oer")
    assert not create("any", "--profile", "etsi-at", "--psid", "32,4242:01", under="aa")
    for psid in ("622:bitmap:01", "623:bitmap:01c0", "624:bitmap:0138"):
        assert "permission" in create(
            "at", "--profile", "etsi-at", "--psid", psid, "--force", under="aa"
        )
        run("verify", "at.oer", "--chain", "aa.oer", "--trust", "root.oer", status=1)


def test_what_fits_is_left_alone_and_what_cannot_fit_is_kept_to_be_reported():
    wanted = (PermissionGroup((CAM,)),)
    assert fitted(wanted, [PermissionGroup(None, 2)]) == wanted
    assert fitted(wanted, [PermissionGroup(None, 1)]) == wanted
    assert fitted([PermissionGroup()], [PermissionGroup((CAM,), 2)]) == list(wanted)


@pytest.mark.parametrize(
    ("typed", "ssp"),
    [
        ("CAM:emergency+rescue", "010600"),
        ("36:Public-Transport+speed_limit", "014004"),
        ("CAM:cyclist", "020001"),
        ("DENM:accident", "01400000"),
    ],
)
def test_ssp_bits_are_taken_by_the_names_that_decode_prints(run, here, create, typed, ssp):
    create("root", "--profile", "etsi-root")
    create("aa", "--profile", "etsi-aa", under="root")
    create("at", "--profile", "etsi-at", "--psid", typed, under="aa")
    (permission,) = certificate(here / "at.oer").app_permissions
    assert (permission.ssp.hex(), permission.bitmap) == (ssp, True)


def test_an_unknown_bit_is_refused_with_the_known_ones():
    with pytest.raises(pcert.ParameterError, match="no SSP bit 'taxi'; it has tolling zone"):
        pcert.bitmap_ssp(36, ["taxi"])
    with pytest.raises(pcert.ParameterError, match="names its provider"):
        pcert.bitmap_ssp(139, ["text"])
