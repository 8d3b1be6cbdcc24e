import json

import pytest

import pcert
from pcert._dot2dot1.elector_lists import MultiSignedCtl

URL = "https://pki.example/?a=b"


@pytest.fixture(scope="module")
def made(run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("lists")
    for name, profile, issuer in (
        *((name, "etsi-tlm", None) for name in ("tlm", "next")),
        *((name, "etsi-root", None) for name in ("root", "old")),
        *((name, "elector", None) for name in ("e1", "e2")),
        ("ea", "etsi-ea", "root"),
        ("aa", "etsi-aa", "root"),
        ("at", "etsi-at", "aa"),
    ):
        above = ["--issuer", folder / f"{issuer}.oer", "--issuer-key", folder / f"{issuer}.pem"]
        out = folder / f"{name}.oer"
        run("cert", "create", "--profile", profile, "--out", out, *(above if issuer else ()))
    return folder


@pytest.fixture
def sh(run, made, here):
    for path in made.iterdir():
        (here / path.name).write_bytes(path.read_bytes())

    def call(line, **expected):
        for name in ("tlm", "next", "root", "old", "aa", "e1", "e2"):
            line = line.replace(f"@{name}", f"--signer {name}.oer --key {name}.pem")
        return run(*line.split(), **expected)

    return call


def test_made_lists_hold_what_was_asked(sh, here):
    result = sh(
        f"trust-list ctl @root --ea ea.oer={URL} --aa aa.oer --dc {URL} --sequence 7 --out c"
    )
    ctl = pcert.TrustList.from_bytes((here / "c").read_bytes())
    assert (result.stderr, str(ctl)) == ("", "CTL 7")
    assert [(e.kind, e.url) for e in ctl.entries] == [("ea", URL), ("aa", ""), ("dc", URL)]
    assert ctl.entries[2].serves == (ctl.signer[0].hashed_id8,)
    assert (ctl.next_update - ctl.generation_time).days == 90
    sh(f"trust-list ctl @root --delta --sequence 8 --delete {'ab' * 8} --delete {URL} --out d")
    assert pcert.TrustList.from_bytes((here / "d").read_bytes()).commands == (b"\xab" * 8, URL)


def test_a_ticket_verifies_until_its_aa_is_deleted_or_revoked(sh):
    sh("trust-list ectl @tlm --root root.oer --tlm tlm.oer --out ectl")
    sh("trust-list ctl @root --aa aa.oer --out ctl")
    sh("trust-list ctl @root --delta --sequence 1 --delete aa.oer --out delta")
    sh("trust-list crl @root --list aa.oer --out crl")
    verify = "verify at.oer --trust tlm.oer --trust-list ectl --trust-list ctl"
    assert "<- ECTL 0 <-" in sh(verify).stdout
    assert json.loads(sh(f"{verify} --format json").stdout)["trustLists"] == ["CTL 0", "ECTL 0"]
    assert "trust-list-removed" in sh(f"{verify} --trust-list delta", status=1).stdout
    assert "at.oer: revoked" in sh(f"{verify} --crl crl", status=1).stdout


def test_only_a_named_list_is_vouched_for(sh, here):
    (here / "anchors").mkdir()
    (here / "anchors/old.oer").write_bytes((here / "old.oer").read_bytes())
    sh("trust-list ectl @tlm --root root.oer --out anchors/ectl.oer")
    verify = "verify at.oer --chain aa.oer"
    sh(f"{verify} --trust anchors/ectl.oer")
    sh(f"{verify} --trust -", stdin=(here / "anchors/ectl.oer").read_bytes())
    assert "not vouched for" in sh(f"{verify} --trust anchors", status=1).stderr
    under_chain = sh(f"{verify} --trust tlm.oer --chain anchors/ectl.oer", status=1)
    assert "untrusted root" in under_chain.stdout
    assert "no trust list" in sh(f"{verify} --trust-list root.oer", status=3).stderr


def test_links_pass_trust_on(sh):
    sh("trust-list link @tlm --new next.oer --out link")
    sh("trust-list ectl @next --root root.oer --out ectl")
    sh("verify aa.oer --trust tlm.oer --trust-list ectl", status=1)
    sh("verify aa.oer --trust tlm.oer --trust-list ectl --trust-list link")
    assert not sh("trust-list link @old --new root.oer --new-key root.pem --out twice").stderr
    for line in (
        "aa.oer root.oer --trust-list twice",
        "twice root.oer",
        "twice --chain root.oer --trust-list twice",
    ):
        sh(f"verify {line} --trust old.oer", status=int("--trust-list" not in line))
    assert "twice: valid" in sh("verify twice root.oer --trust old.oer", status=1).stdout
    sh("verify twice --chain root.oer --trust old.oer")
    sh("verify twice --chain root.oer --chain old.oer --trust tlm.oer", status=1)


def test_electors_approve_and_remove_a_root(sh, here):
    assert not sh("trust-list elect @e1 @e2 --root root.oer --quorum 1 --out first").stderr
    removing = "--remove-root root.oer --remove-elector e2.oer"
    sh(f"trust-list elect @e1 {removing} --sequence 1 --out next")
    contents = MultiSignedCtl.from_message((here / "next").read_bytes()).contents
    assert (len(contents.elector_approve), len(contents.elector_remove)) == (1, 1)
    verify = "verify aa.oer --trust e1.oer --trust e2.oer --trust-list first"
    sh(verify)
    assert "needs 3" in sh(f"{verify} --quorum 3", status=1).stdout
    assert "trust-list-removed" in sh(f"{verify} --trust-list next", status=1).stdout


@pytest.mark.parametrize(
    ("line", "warning"),
    [
        ("ectl @root --root old.oer", "trust-list-permissions"),
        ("ectl @tlm --root aa.oer", "not self-signed"),
        ("ctl @old --aa aa.oer", "not issued by"),
        ("crl @tlm", "message-psid"),
        ("elect @root --root root.oer", "signer-role"),
        ("elect @e1 --quorum 2", "no list can follow"),
    ],
)
def test_a_list_that_will_be_refused_is_made_with_a_warning(sh, here, line, warning):
    assert warning in sh(f"trust-list {line} --out made").stderr
    assert (here / "made").exists()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("ctl @root --delete aa.oer", "needs --delta"),
        ("ctl @root --delta", "needs --sequence"),
        ("ctl @root --dc https://é.example", "url"),
        ("ctl @root --valid-for 200y", "2140"),
        ("elect @e1 --signer e2.oer", "one --key for each"),
        ("link @tlm --new next.oer --new-key next.pem", "signed once"),
    ],
)
def test_wrong_usage_writes_nothing(sh, here, line, cause):
    assert cause in sh(f"trust-list {line} --out made", status=2).stderr
    assert not (here / "made").exists()


def test_a_crl_among_the_lists_is_pointed_out_until_it_counts(sh, here):
    sh("trust-list ctl @root --aa aa.oer --out lists/ctl")
    sh("trust-list crl @root --list aa.oer --out lists/crl")
    verify = "verify at.oer --trust root.oer --trust-list lists"
    assert "lists/crl holds a CRL, which counts only if you add --crl lists" in sh(verify).stderr
    assert "warning" not in sh(f"{verify} --crl lists", status=1).stderr
