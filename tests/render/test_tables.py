import re
from hashlib import sha256

import pcert
from pcert._dot2.certificate import value_of
from tools.vectors.chains import Chain


def cells(run, type_name, value):
    text = run("decode", "--type", type_name, "-", stdin=pcert.encode(value, type_name)).stdout
    return [re.split(" {2,}", line.strip()) for line in text.splitlines()]


def test_an_etsi_list_has_a_row_for_each_command(run):
    chain = Chain(ca={"id": "e\ta"})
    root, ca = chain.root.certificate, chain.ca.certificate
    ea = {"eaCertificate": value_of(ca), "aaAccessPoint": "", "itsAccessPoint": "http://ea/\x1b"}
    commands = [
        ("add", ("rca", {"selfsignedRootCa": value_of(root), "successorTo": value_of(ca)})),
        ("add", ("ea", ea)),
        ("add", ("dc", {"url": "http://dc/", "cert": [root.hashed_id8]})),
        ("delete", ("cert", bytes(8))),
        ("delete", ("dc", "http://old/")),
        ("add", ("#9", b"\x2a")),
        ("#7", b"\x2b"),
    ]
    fields = {"version": 1, "nextUpdate": 0, "isFullCtl": False, "ctlSequence": 1}
    root_id, ca_id = root.hashed_id8.hex(), ca.hashed_id8.hex()
    assert cells(run, "CtlFormat", fields | {"ctlCommands": commands})[5:13] == [
        ["entry", "HashedId8", "name", "valid from", "until", "URL and notes"],
        ["add root", root_id, "root", "2026-09-28", "2027-11-02", f"succeeds {ca_id}"],
        ["add EA", ca_id, "e\\ta", "2026-11-17", "2027-06-05", "http://ea/\\x1b for stations"],
        ["add DC", f"http://dc/ for {root_id}"],
        ["delete", "0000000000000000"],
        ["delete DC", "http://old/"],
        ["add", "the unknown kind #9: 2a"],
        ["#7", "an unknown command: 2b"],
    ]


def test_an_elector_list_names_the_certificates_behind_its_hashes(run):
    chain = Chain()
    root = chain.root.certificate
    listed = {
        "type": 1,
        "ctlSeriesId": bytes(8),
        "sequenceNumber": 0,
        "effectiveDate": 0,
        "electorApprove": [],
        "electorRemove": [b"\x11" * 48],
        "rootCaRemove": [],
        "rootCaApprove": [sha256(root.encoded).digest()],
    }
    whole = {
        "type": 1,
        "tbsCtl": pcert.encode(listed, "FullIeeeTbsCtl"),
        "unsigned": pcert.encode([value_of(root)], "SequenceOfCertificate"),
        "signatures": [pcert.decode(chain.message(), "Ieee1609Dot2Data")],
    }
    rows = cells(run, "MultiSignedCtl", whole)
    described = [root.hashed_id8.hex(), "root", "2026-09-28", "2027-11-02"]
    assert ["approve root", *described] in rows
    assert ["remove elector", f"{'11' * 48} (no certificate here has this hash)"] in rows
    assert [*described, "itself"] in rows


def test_the_european_list_reads_as_a_table(run, corpus):
    text = run("decode", corpus / "etsi/lists/ectl_eu_l0_18.oer").stdout
    assert re.search(r"add root +[0-9a-f]{16} +0_EU-ROOT-CA_L0 +20\d\d-\d\d-\d\d", text)
    assert re.search(r"add TLM .* https://cpoc\.jrc\.ec\.europa\.eu", text)
