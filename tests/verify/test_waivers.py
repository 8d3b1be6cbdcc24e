import pytest

import pcert
from pcert import Permission, PermissionGroup, PsidRange, Verdict
from pcert._rules import VERIFIER_WAIVABLE
from tests.support.verifying import report_on, rules
from tools.vectors.chains import Chain, days
from tools.vectors.verdicts import CANADA, US, defects

DEFECTS = [defect for defect in defects() if defect.rule]
NEVER = (Verdict.BAD_SIGNATURE, Verdict.MISSING_ISSUER, Verdict.UNTRUSTED_ROOT, Verdict.REVOKED)


@pytest.mark.parametrize("defect", DEFECTS, ids=lambda defect: defect.name)
def test_waiving_all_that_can_be_waived_reports_each_and_leaves_the_rest(defect):
    trust, chain = (
        [
            pcert.Certificate.from_bytes(bytes.fromhex(one), strict=False)
            for one in defect.given[key]
        ]
        for key in ("trustOer", "chainOer")
    )
    crls = map(bytes.fromhex, defect.given["crlsOer"])
    verifier = pcert.Verifier(trust=trust, chain=chain, crls=crls, waive=VERIFIER_WAIVABLE)
    at = pcert.from_time32(defect.given["time32"])
    report = verifier.check(bytes.fromhex(defect.given["objectOer"]), at=at)
    if defect.rule in VERIFIER_WAIVABLE:
        assert defect.verdict not in NEVER
        assert (report.valid, {finding.rule for finding in report.waived}) == (True, {defect.rule})
    else:
        assert (report.verdict, report.waived) == (defect.verdict, ())


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("signature", "cannot be waived"),
        ("trust-anchor", "cannot be waived"),
        ("issuer-is-ca", "cannot be waived"),
        ("revocation", "cannot be waived"),
        ("crl-trust", "cannot be waived"),
        ("chain-lenght", "did you mean chain-length"),
        ("all", "those that can are assurance-level, "),
    ],
)
def test_a_name_that_cannot_be_waived_is_refused(name, words):
    with pytest.raises(pcert.ParameterError, match=words):
        pcert.Verifier(waive=[name])


ONLY_01 = PermissionGroup((PsidRange(32, (b"\x01",)),))


@pytest.mark.parametrize(
    ("fields", "waived", "left"),
    [
        ({"root": [PermissionGroup(), ONLY_01]}, "chain-length", "ssp-range"),
        ({"ca": [PermissionGroup(None, 2, app=False, enroll=True)]}, "ee-type", "chain-length"),
        ({"ca": [PermissionGroup(ONLY_01.ranges, app=False, enroll=True)]}, "ssp-range", "ee-type"),
        ({"ca": [PermissionGroup((PsidRange(38),), app=False, enroll=True)]}, "psid", "ee-type"),
    ],
)
def test_a_waived_rule_hides_no_other(fields, waived, left):
    chain = Chain(**{who: {"issue_permissions": groups} for who, groups in fields.items()})
    assert rules(report_on(chain, waive=[waived])) == {left}


def test_an_invalid_region_that_is_waived_is_not_thereby_inside():
    chain = Chain(ca={"region": US}, leaf={"region": pcert.Countries(())})
    assert report_on(chain, waive=["region-form"]).verdict is Verdict.UNDECIDED
    assert report_on(Chain(ca={"region": US}, leaf={"region": CANADA}), waive=["region"]).valid


def test_a_waiver_lets_a_crl_count_and_is_reported():
    chain = Chain()
    rights = chain.root.certificate.app_permissions
    ssp = rights[0].ssp.replace(b"\x01\x00", b"\x01\x01", 1)  # issuerIsCraca
    builder = pcert.CertificateBuilder(
        validity=days(-2, 999), app_permissions=[Permission(256, ssp)]
    )
    signer = chain.issue(builder, chain.root)
    listed, empty = chain.listing(chain.leaf, signer=signer), chain.listing(signer=signer)
    assert report_on(chain, crls=[listed]).verdict is Verdict.UNDECIDED
    assert report_on(chain, crls=[listed], waive=["validity-nesting"]).verdict is Verdict.REVOKED
    report = report_on(chain, crls=[empty], waive=["validity-nesting"])
    assert (report.valid, [found.rule for found in report.waived]) == (True, ["validity-nesting"])
