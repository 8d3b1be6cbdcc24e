"""Fields that came with IEEE 1609.2-2025, and with ETSI TS 103 097 V2.2.1."""

import pytest

import pcert
from tools.vectors.chains import Chain

PERIOD = {
    "startOfNextIPeriod": 700_000_000,
    "iPeriodLength": ("hours", 168),
    "guaranteedToIValue": 9,
}
LISTING = {"iRev": 1, "indexWithinI": 0, "individual": []}


@pytest.fixture(scope="module")
def chain():
    return Chain()


def test_a_linkage_crl_shows_its_periods(run, chain):
    crl = chain.altered_crl(typeSpecific=("fullLinkedCrl", LISTING | {"iPeriodInfo": [PERIOD]}))
    shown = run("decode", "-", stdin=crl).stdout
    assert all(text in shown for text in ("guaranteedToIValue", "168", "2026-03-07"))


def test_an_addition_is_still_taken_by_the_number_that_an_earlier_release_gave_it():
    name = "ToBeSignedLinkageValueCrl"
    by_number = LISTING | {"#1": b"\x01\x01" + pcert.encode(PERIOD, "IPeriodInfo")}
    by_name = LISTING | {"iPeriodInfo": [PERIOD]}
    assert pcert.encode(by_number, name) == pcert.encode(by_name, name)
    with pytest.raises(pcert.EncodeError, match="given twice"):
        pcert.encode(by_number | by_name, name)


def test_a_certificate_shows_its_operating_organization(run, chain):
    extension = {"id": 1, "content": pcert.encode("1.3.111.2", "OperatingOrganizationId")}
    shown = run("decode", "-", stdin=chain.resigned(appExtensions=[extension])).stdout
    assert "operating organization 1.3.111.2" in shown


def test_a_message_shows_its_request_for_a_full_ctl(run, chain):
    extension = {"id": 3, "content": b"\x40" + bytes(range(8)) + b"\x05"}
    request = pcert.encode(extension, "EtsiOriginatingHeaderInfoExtension")
    message = chain.message(contributedExtensions=[{"contributorId": 2, "extns": [request]}])
    assert "segmentNumber" in run("decode", "-", stdin=message).stdout
