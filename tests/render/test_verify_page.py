from datetime import timedelta

import pytest

import pcert
from pcert._render.verify_page import Check, verify_page
from tests.render.drive import write_drive
from tests.support.output import documents
from tools.vectors.chains import Chain, days
from tools.vectors.list_parties import Parties, add
from tools.vectors.seeded import NOW

HOSTILE = '</script><img src=x onerror="document.title=1">\u202e'
TRUST = "--trust", "root.oer", "--chain", "ca.oer"


@pytest.fixture
def page_of(run, visit, here):
    def page(chain, *arguments, status, ca=True):
        (here / "root.oer").write_bytes(chain.root.certificate.encoded)
        (here / "ca.oer").write_bytes((chain.ca if ca else chain.root).certificate.encoded)
        (here / "message.oer").write_bytes(chain.message())
        options = "--format", "html", "--at", NOW.isoformat(), *TRUST, *arguments
        return visit(run("verify", "message.oer", *options, status=status).stdout)

    return page


@pytest.fixture
def drive(run, visit, here):
    signers = write_drive(here, HOSTILE)
    options = "--format", "html", "--at", "capture", *TRUST
    page = visit(run("verify", "drive.pcap", *options, status=1).stdout)
    return page, {part: certificate.hashed_id8.hex() for part, certificate in signers.items()}


def texts(page, selector):
    return page.locator(selector).all_inner_texts()


def lanes(page):
    return [label.split()[0] for label in texts(page, "#lanes .lane > span")]


def marks(page, signer, tone):
    return page.locator(".lane", has_text=signer).locator(f"path.{tone}")


def test_a_valid_message_leads_to_its_anchor(page_of):
    page = page_of(Chain(), status=0)
    assert texts(page, "h1") == ["✓ Valid"]
    assert texts(page, ".link h3") == ["The message", "leaf", "ca", "root"]
    assert texts(page, ".link .tag") == ["signer", "issuer", "trust anchor"]
    assert page.locator(".broken").count() == 0


def test_the_broken_link_carries_its_rule(page_of):
    narrow = [pcert.PermissionGroup((pcert.PsidRange(36),))]
    page = page_of(Chain(ca={"issue_permissions": narrow}), status=1)
    assert texts(page, "h1") == ["✕ Beyond permissions"]
    assert texts(page, "li:has(.edge.broken) h3") == ["leaf"]
    assert "[psid]" in page.locator(".edge.broken").inner_text()


def test_a_waived_rule_is_shown_and_breaks_no_link(page_of):
    narrow = [pcert.PermissionGroup((pcert.PsidRange(36),))]
    page = page_of(Chain(ca={"issue_permissions": narrow}), "--waive", "psid", status=0)
    assert "waived" in page.locator(".banner").inner_text()
    assert "waived [psid]" in page.locator(".chain").inner_text()
    assert page.locator(".broken").count() == 0


def test_the_bars_lie_against_the_time_of_the_check(page_of):
    page = page_of(Chain(leaf={"validity": days(-9, 7)}), status=1)
    leaf, ca, _ = (bar.bounding_box() for bar in page.locator(".bar rect").all())
    check = page.locator(".bar .check").first.bounding_box()["x"]
    assert ca["x"] < leaf["x"] < leaf["x"] + leaf["width"] < check < ca["x"] + ca["width"]
    assert "ended 2 days before the check" in page.locator(".link", has_text="leaf").inner_text()


def test_a_chain_that_stops_short_names_no_anchor(page_of):
    chain = Chain()
    page = page_of(chain, status=1, ca=False)
    assert chain.ca.certificate.hashed_id8.hex() in page.locator(".link.absent").inner_text()
    assert "trust anchor" not in texts(page, ".link .tag")


def test_a_signature_alone_is_not_passed_off_as_trust(page_of):
    page = page_of(Chain(), "--signature-only", status=0)
    assert texts(page, "h1") == ["✓ Valid (signature only)"]
    assert "trust anchor" not in texts(page, ".link .tag")


def test_the_timeline_shows_a_change_of_pseudonym_and_the_failures(drive):
    page, signers = drive
    assert texts(page, "h1") == ["✕ 23 of 139 not valid"]
    assert sorted(lanes(page)) == sorted(signers.values())
    old, new = (marks(page, signers[f"{age} pseudonym"], "good") for age in ("old", "new"))
    assert old.bounding_box()["x"] + old.bounding_box()["width"] < new.bounding_box()["x"]
    assert marks(page, signers["old pseudonym"], "bad").count() == 0
    assert marks(page, signers["new pseudonym"], "bad").get_attribute("d").count("M") == 3


def test_the_filter_leaves_one_verdict(drive):
    page, signers = drive
    for verdict in ("valid", "expired", "missing issuer"):
        page.locator(f"input[value='{verdict}']").uncheck()
    assert lanes(page) == [signers["new pseudonym"]]
    assert page.locator("#lanes path.good").count() == 0
    assert page.locator("#messages li").count() == 3
    assert page.locator(".card:visible").count() == 1


def test_a_mark_names_its_frame_and_opens_its_chain(drive):
    page, signers = drive
    page.locator(".lanes").scroll_into_view_if_needed()
    box = marks(page, signers["expired"], "bad").bounding_box()
    page.mouse.move(box["x"] + 5, box["y"] + 5)
    assert "expired drive.pcap#19 at 2027-01-06 12:00:08.360" in texts(page, "#pointed")[0]
    page.mouse.click(box["x"] + 5, box["y"] + 5)
    assert signers["expired"] in page.locator(".card[open]:focus-within .chain").inner_text()


def test_dragging_zooms_in_and_a_button_back_out(drive):
    page, signers = drive
    page.locator(".lanes").scroll_into_view_if_needed()
    box = page.locator("#lanes svg").first.bounding_box()
    page.mouse.move(box["x"] + 0.75 * box["width"], box["y"] + 5)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.95 * box["width"], box["y"] + 5)
    page.mouse.up()
    assert lanes(page) == [signers["roadside"], signers["new pseudonym"]]
    page.get_by_role("button", name="All").click()
    assert len(lanes(page)) == 5


def test_a_hostile_name_stays_text_in_a_narrow_window(drive):
    page, _ = drive
    page.set_viewport_size({"width": 340, "height": 700})
    assert "</script><img src=x" in texts(page, "#lanes .lane > span")[0]
    assert page.locator("img").count() == 0
    assert "\u202e" not in page.locator("main").text_content()
    assert page.evaluate("document.documentElement.scrollWidth") <= 340


def test_fifty_thousand_frames_of_as_many_signers_give_a_small_page(run, visit, here):
    signers = 50_000
    write_drive(here)
    (summary,) = documents(run("verify", "drive.pcap", "--summary", "--format", "json", status=1))
    summary |= {key: summary[key][:1] * signers for key in ("signers", "missing")}

    def check(frame):
        signer, time = frame.to_bytes(8), NOW + timedelta(milliseconds=frame)
        finding = pcert.Finding(pcert.Verdict.MISSING_ISSUER, "signer-known", "the message", "")
        report = pcert.Report((finding,), missing=signer)
        return Check(f"drive.pcap#{frame + 1}", report, NOW, time, signer, 32)

    checks = map(check, range(50_000))
    html = verify_page(checks, title="drive", summary=lambda: summary, signature_only=False)
    assert len(html) < 5_000_000
    assert f"50,000 message(s) in {signers:,} lane(s)" in texts(visit(html), "#messages summary")[0]


@pytest.fixture
def listed_page(run, visit, here):
    def page(parties, anchors, one, status):
        (here / "trust.oer").write_bytes(b"".join(each.certificate.encoded for each in anchors))
        (here / "aa.oer").write_bytes(parties.aa.certificate.encoded)
        (here / "list.oer").write_bytes(one)
        options = "--trust", "trust.oer", "--trust-list", "list.oer", "--chain", "aa.oer"
        arguments = "verify", "-", "--format", "html", "--at", NOW.isoformat(), *options
        return visit(run(*arguments, stdin=parties.message, status=status).stdout)

    return page


def test_the_chain_goes_on_to_a_list_and_marks_one_that_is_overdue(listed_page):
    parties = Parties()
    overdue = parties.ectl(7, add("rca", parties.root), due=-3).to_bytes()
    page = listed_page(parties, [parties.tlm], overdue, 1)
    assert texts(page, ".link h3")[2:] == ["aa", "root", "ECTL 7", "tlm"]
    assert texts(page, ".edge > span")[2:] == ["issued by", "listed in", "signed by"]
    assert texts(page, ".link.broken h3") == ["ECTL 7"]
    assert "ended 3 days before the check" in page.locator(".link.broken").inner_text()


def test_each_elector_of_a_list_is_an_anchor(listed_page):
    parties = Parties()
    page = listed_page(parties, parties.electors, parties.elected(0).to_message(), 0)
    assert texts(page, ".link .tag")[-4:] == ["trust list", *["trust anchor"] * 3]
    assert texts(page, ".edge > span")[-3:] == ["signed by", "and by", "and by"]
