"""Each way in which a permission can lie inside or outside what an issuer grants."""

import pytest

from pcert import BitmapRange, Permission, PermissionGroup, PsidRange
from pcert._dot2dot1.roles import role_permission
from pcert._verify.chain import permissions
from tests.support.verifying import report_on, rules
from tools.vectors.chains import Chain

HIGH_BIT = BitmapRange(b"\x80\0", b"\x80\0")


def bits(ssp):
    return Permission(32, ssp, bitmap=True)


def group(*ranges):
    return PermissionGroup(ranges or None)


@pytest.mark.parametrize(
    ("claimed", "granted", "inside"),
    [
        (Permission(32, b"a"), (b"a", b"b"), True),
        (Permission(32), (b"",), True),
        (Permission(32), HIGH_BIT, False),
        (bits(b"a"), (b"a",), False),
        (Permission(32, b"\x80\0"), HIGH_BIT, False),
        (bits(b"\xff\xff"), HIGH_BIT, True),
        (bits(b"\x80"), HIGH_BIT, True),
        (bits(b"\x7f\xff"), HIGH_BIT, False),
        (bits(b"\x80"), BitmapRange(b"\x80\0", b"\x80\1"), False),
        (PsidRange(32), HIGH_BIT, False),
        (PsidRange(32, (b"a",)), (b"a",), True),
        (PsidRange(32, (b"a", b"b")), (b"a",), False),
        (PsidRange(32, (b"\x80\0",)), HIGH_BIT, False),
        (PsidRange(32, HIGH_BIT), HIGH_BIT, True),
        (PsidRange(32, BitmapRange(b"\x80\0", b"\x7f\xff")), HIGH_BIT, False),
    ],
)
def test_an_ssp_within_a_range(claimed, granted, inside):
    gap = permissions.ssp_shortfall(claimed, [group(PsidRange(32, granted))])
    assert (gap and gap.rule) == (None if inside else "ssp-range")


ONLY_A = PsidRange(32, (b"a",))


@pytest.mark.parametrize(
    ("wanted", "held", "rule"),
    [
        ([group()], [group()], None),
        ([group()], [group(), group(ONLY_A)], "ssp-range"),
        ([group(), group(ONLY_A)], [group(), group(ONLY_A)], None),
        ([group(PsidRange(38))], [group(), group(ONLY_A)], None),
        ([group(ONLY_A), group(PsidRange(38))], [group(ONLY_A)], "psid"),
    ],
)
def test_all_does_not_free_a_psid_that_the_predecessor_restricts(wanted, held, rule):
    gap = permissions.widening(wanted, held)
    assert (gap and gap.rule) == rule


@pytest.mark.parametrize(
    ("root", "ca", "broken"),
    [
        ((2, 0), (1, 0), set()),
        ((1, -1), (1, -1), set()),
        ((2, 1), (1, 1), set()),
        ((2, 1), (1, 2), {"chain-length"}),
        ((2, 9), (1, -1), {"chain-length"}),
        ((3, 0), (1, 1), {"chain-length"}),
    ],
)
def test_a_cas_chain_lengths_lie_within_its_issuers(root, ca, broken):
    spans = {"root": root, "ca": ca}
    groups = {who: {"issue_permissions": [PermissionGroup(None, *spans[who])]} for who in spans}
    chain = Chain(**groups)
    assert rules(report_on(chain, chain.ca.certificate)) == broken


def test_the_type_and_the_length_must_come_from_one_group():
    psid = (PsidRange(32),)
    groups = [PermissionGroup(psid, app=False, enroll=True), PermissionGroup(psid, 2)]
    chain = Chain(
        root={"issue_permissions": [PermissionGroup(None, 1, -1, enroll=True)]},
        ca={"issue_permissions": groups},
    )
    assert rules(report_on(chain)) == {"chain-length"}


def test_an_enrollment_needs_enroll_at_its_own_depth():
    enrolled = {"app_permissions": [], "request_permissions": [PermissionGroup(None, 0)]}
    for length, broken in (1, set()), (2, {"chain-length"}):
        ca = {"issue_permissions": [PermissionGroup(None, length, app=False, enroll=True)]}
        chain = Chain(ca=ca, leaf=enrolled)
        assert rules(report_on(chain, trust=[chain.ca.certificate])) == broken


def test_the_role_ee_alone_makes_no_enrollment_certificate():
    ca = {"issue_permissions": [PermissionGroup(app=False, enroll=True)]}
    chain = Chain(ca=ca, leaf={"app_permissions": [role_permission("ee")]})
    assert rules(report_on(chain)) == {"ee-type"}


def test_one_group_of_the_right_length_is_enough():
    groups = [PermissionGroup((PsidRange(32),), length) for length in (2, 1)]
    chain = Chain(ca={"issue_permissions": groups})
    assert report_on(chain, trust=[chain.ca.certificate]).valid


def test_a_cas_fault_is_not_repeated_for_the_certificate_below_it():
    chain = Chain(root={"issue_permissions": [PermissionGroup((PsidRange(38),), 2)]})
    assert [finding.rule for finding in report_on(chain).findings] == ["psid"]
