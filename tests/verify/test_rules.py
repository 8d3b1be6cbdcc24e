"""The edges of single rules. The verdict vectors hold one plain case of each."""

from datetime import timedelta

import pytest

import pcert
from pcert import BitmapRange, Permission, PermissionGroup, PsidRange, Verdict
from pcert._dot2 import keys
from pcert._dot2dot1.roles import role_permission
from tests.support.verifying import report_on, rules
from tools.vectors.chains import DAY, PAYLOAD, TIME32, Chain
from tools.vectors.seeded import NOW

TICK = timedelta(microseconds=1)
START, END = (TIME32 - DAY) * 10**6, (TIME32 + 6 * DAY) * 10**6  # of the end entity


def plain(holder):
    return pcert.decode(holder.certificate.encoded, "Certificate")


def test_a_certificate_is_valid_from_its_start_until_just_before_its_end():
    chain = Chain()
    start, end = NOW - timedelta(days=1), NOW + timedelta(days=6)
    verdicts = [report_on(chain, at=at).verdict for at in (start - TICK, start, end - TICK, end)]
    assert verdicts == [Verdict.NOT_YET_VALID, Verdict.VALID, Verdict.VALID, Verdict.EXPIRED]


@pytest.mark.parametrize(
    ("header", "broken"),
    [
        ({"generationTime": START - 1}, {"generation-time"}),
        ({"generationTime": START}, set()),
        ({"generationTime": END - 1}, set()),
        ({"generationTime": END}, {"generation-time"}),
        ({"generationTime": START, "expiryTime": TIME32 * 10**6}, {"message-expiry"}),
        ({"expiryTime": TIME32 * 10**6 + 1}, set()),
        ({"generationTime": END - 1, "expiryTime": END - 1}, {"expiry-order"}),
        ({"expiryTime": END}, set()),
        ({"expiryTime": END + 1}, {"expiry-nesting"}),
        ({"p2pcdLearningRequest": b"abc"}, set()),
    ],
)
def test_the_edges_of_a_header(header, broken):
    chain = Chain()
    assert rules(report_on(chain, chain.message(**header))) == broken


@pytest.mark.parametrize(
    ("root", "ca", "leaf", "valid"),
    [
        (None, None, 0xE0, True),
        (None, 0x40, None, True),
        (None, 0x40, 0x40, True),
        (None, 0x40, 0x23, True),
        (None, 0x40, 0x5C, True),  # reserved bits
        (None, 0x40, 0x41, False),
        (None, 0x00, 0x20, False),
        (0x40, None, 0x60, False),
        (0x40, 0x60, None, False),
    ],
)
def test_assurance_is_bounded_by_the_nearest_issuer_that_states_it(root, ca, leaf, valid):
    levels = {"root": root, "ca": ca, "leaf": leaf}
    chain = Chain(**{who: {"assurance_level": level} for who, level in levels.items()})
    assert rules(report_on(chain)) == (set() if valid else {"assurance-level"})


def test_a_ca_cannot_lengthen_a_bitmap_range():
    def group(size, length):
        return [PermissionGroup((PsidRange(32, BitmapRange(bytes(size), bytes(size))),), length)]

    chain = Chain(
        root={"issue_permissions": group(2, 2)},
        ca={"issue_permissions": group(3, 1)},
        leaf={"app_permissions": [Permission(32, b"ab", bitmap=True)]},
    )
    assert rules(report_on(chain)) == {"ssp-range"}


def test_an_ssp_finding_names_the_bits():
    cam = PsidRange(36, BitmapRange(b"\x01\x00\x00", b"\xff\xff\xff"))
    chain = Chain(
        ca={"issue_permissions": [PermissionGroup((cam,))]},
        leaf={"app_permissions": [Permission(36, b"\x01\x02\x00", bitmap=True)]},
    )
    assert ", by emergency" in report_on(chain).reason


@pytest.mark.parametrize(
    ("field", "permissions"),
    [
        ("appPermissions", {"app_permissions": [Permission(38)]}),
        ("certRequestPermissions", {"request_permissions": [PermissionGroup(None, 0)]}),
        ("certIssuePermissions", {"issue_permissions": [PermissionGroup()]}),
    ],
)
def test_a_permission_finding_names_its_field(field, permissions):
    ca = {"issue_permissions": [PermissionGroup((PsidRange(32),))]}
    report = report_on(Chain(ca=ca, leaf=permissions))
    assert report.findings
    assert all(f"in its {field}," in found.detail for found in report.findings)


@pytest.mark.parametrize(("role", "broken"), [("ee", set()), ("ra", {"ee-type"})])
def test_an_enrollment_certificate_may_hold_the_role_ee(role, broken):
    leaf = {
        "app_permissions": [role_permission(role)],
        "request_permissions": [PermissionGroup(None, 0)],
    }
    chain = Chain(ca={"issue_permissions": [PermissionGroup(app=False, enroll=True)]}, leaf=leaf)
    assert rules(report_on(chain)) == broken


def test_a_signer_list_in_order_supplies_the_chain():
    chain = Chain()
    signer = "certificate", [plain(chain.leaf), plain(chain.ca), plain(chain.root)]
    assert pcert.Verifier(trust=[chain.root.certificate]).check(chain.spdu(PAYLOAD, signer), at=NOW)


def test_a_headers_encryption_key_must_lie_on_its_curve():
    chain = Chain()
    point = keys.as_point(chain.ca.certificate.public_key())
    for y, broken in [(point.y, set()), (point.y ^ 2, {"public-key"})]:
        full = "uncompressedP256", {"x": point.x.to_bytes(32), "y": y.to_bytes(32)}
        key = {"supportedSymmAlg": "aes128Ccm", "publicKey": ("eciesNistP256", full)}
        assert rules(report_on(chain, chain.message(encryptionKey=("public", key)))) == broken


def test_a_nested_message_is_hashed_in_canonical_form():
    chain = Chain()
    inner = chain.message()
    as_sent = inner[:-65] + b"\x82" + inner[-64:]  # r as a compressed point
    sound = chain.spdu({"data": pcert.decode(inner, "Ieee1609Dot2Data")}).replace(inner, as_sent)
    report = report_on(chain, sound)
    assert (report.valid, "itself secured" in report.notes[-1]) == (True, True)
    report = report_on(chain, chain.spdu({"data": pcert.decode(as_sent, "Ieee1609Dot2Data")}))
    assert (report.verdict, "as-sent tbs" in report.reason) == (Verdict.BAD_SIGNATURE, True)


def test_an_expiry_time_needs_no_generation_time():
    chain = Chain()
    assert report_on(chain, chain.spdu(PAYLOAD, expiryTime=END)).valid


def test_no_region_lies_inside_an_invalid_one():
    canada = pcert.Country(124)
    invalid = pcert.Countries((canada, pcert.Country(840, regions=())))
    chain = Chain(ca={"region": invalid}, leaf={"region": pcert.Countries((canada,))})
    assert report_on(chain, waive=["region-form"]).verdict is Verdict.UNDECIDED
