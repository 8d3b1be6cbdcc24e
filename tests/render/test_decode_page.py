import re

import pytest

import pcert
from pcert._render import decode_page
from tools.vectors.chains import Chain

HOSTILE = '</script><img src=x onerror="document.title=1">\u202e\'"{{7*7}}'


@pytest.fixture
def page_of(run, visit):
    def page(data, status=0, **options):
        html = run("decode", "--format", "html", "-", stdin=data, status=status).stdout
        return visit(html, **options)

    return page


def digits(page, selector):
    return bytes.fromhex(" ".join(page.locator(f".digits {selector}").all_text_contents()))


def label(page, name):
    return page.locator(f".label:text-is('{name}')").first


def lit_label(page):
    return page.locator(".row.lit .label").inner_text()


def test_a_field_lights_its_bytes_and_a_byte_its_field(page_of):
    chain = Chain()
    page = page_of(pcert.sign(b"payload", chain.leaf, psid=32, generation_time=None))
    label(page, "[0]").hover()
    assert digits(page, ".lit") == chain.leaf.certificate.encoded
    label(page, "psid").hover()
    assert digits(page, ".lit") == b"\x01\x20"
    assert "tbsData.headerInfo.psid" in page.locator(".where").inner_text()

    page.locator(".digits span", has_text=b"payload".hex(" ")).hover()
    assert lit_label(page) == "content"
    assert "8 bytes at offset 6" in page.locator(".where").inner_text()


def test_a_click_on_a_folded_byte_opens_its_field(page_of):
    page = page_of(Chain().leaf.certificate.encoded)
    last = page.locator(".digits span").last
    last.hover()
    assert lit_label(page) == "signature"
    last.click()
    assert lit_label(page) == "sSig"


def test_the_keyboard_moves_through_fields_and_bytes(page_of):
    page = page_of(b"\x03\x80\x01\xaa")
    for key, name, octets in [
        ("Tab Tab", "Ieee1609Dot2Data", "038001aa"),
        ("ArrowDown", "protocolVersion", "03"),
        ("End", "content", "8001aa"),
        ("ArrowLeft ArrowLeft ArrowDown", "Ieee1609Dot2Data", "038001aa"),
        ("Tab ArrowRight ArrowRight ArrowRight", "content", "01aa"),
    ]:
        for press in key.split():
            page.keyboard.press(press)
        assert (lit_label(page), digits(page, ".lit").hex()) == (name, octets)


def test_a_payload_opens_in_place_and_the_signed_bytes_are_marked(page_of, issued):
    data = (issued / "messages/04-ra-ee-ack.oer").read_bytes()
    page = page_of(data)
    assert digits(page, "span") == data
    label(page, "requestHash").hover()
    assert len(digits(page, ".lit")) == 8
    signed = pcert.decode(data, "Ieee1609Dot2Data")["content"][1]
    covered = pcert.encode(signed["tbsData"], "ToBeSignedData")
    covered += pcert.encode(signed["signer"][1][0]["toBeSigned"], "ToBeSignedCertificate")
    assert digits(page, ".signed") == covered


def test_malformed_input_shows_where_reading_stopped(page_of, pseudonym):
    data = bytearray(pseudonym.read_bytes())
    data[35] = 0x8F
    page = page_of(bytes(data), status=3)
    assert digits(page, ".unread") == data[35:]
    assert "at byte 35" in page.locator(".stop").inner_text()
    assert lit_label(page) == "duration"


def test_a_hostile_name_stays_text(run, visit, here):
    (here / "<b>\x1b.oer").write_bytes(Chain(leaf={"id": HOSTILE}).leaf.certificate.encoded)
    page = visit(run("decode", "--format", "html", here).stdout)
    text = page.locator("body").inner_text()
    assert "</script><img src=x onerror=" in text
    assert "{{7*7}}" in text
    assert "<b>\\x1b.oer" in page.title()
    assert "\u202e" not in text
    assert page.locator("img").count() == 0


def test_the_policy_forbids_loads_and_foreign_scripts(run, visit):
    html = run("decode", "--format", "html", "-", stdin=b"\x03\x80\x00").stdout
    page = visit(html.replace("</main>", '<script>document.title="ran"</script><img src="x.png">'))
    assert page.title() != "ran"
    refusals = [text for text in visit.trouble if "Content Security Policy" in text]
    assert len(refusals) == 2
    visit.trouble.clear()


@pytest.mark.parametrize("width", [340, 800, 1300])
def test_the_bytes_keep_in_step_with_their_offsets_at_any_width(page_of, issued, width):
    data = (issued / "messages/02-eca-ee-response.oer").read_bytes()
    page = page_of(data, viewport={"width": width, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    last_offset = page.locator(".offsets div:visible").last.bounding_box()
    last_byte = page.locator(".digits span").last.bounding_box()
    assert abs(last_offset["y"] + last_offset["height"] - last_byte["y"] - last_byte["height"]) < 5


def test_the_dark_scheme_is_dark(page_of):
    colour = "getComputedStyle(document.body).backgroundColor.match(/\\d+/g).map(Number)"
    assert max(page_of(b"\x03\x80\x00", color_scheme="dark").evaluate(colour)) < 50
    assert min(page_of(b"\x03\x80\x00", color_scheme="light").evaluate(colour)) > 200


def test_a_long_input_is_cut_but_its_damage_is_shown(run, here, monkeypatch):
    monkeypatch.setattr(decode_page, "MOST_OBJECTS", 2)
    (here / "many.oer").write_bytes(b"\x03\x80\x01\xaa" * 5 + b"\x03\x80\x09")
    html = run("decode", "--format", "html", "many.oer", status=3).stdout
    assert "shows 3 items, and leaves out 3" in html
    assert "Reading stopped" in html


def test_every_byte_of_the_corpus_is_on_its_page(run, corpus):
    for path in [*(corpus / "ctl").glob("*.oer"), *(corpus / "etsi").glob("[lm]*/*.oer")]:
        html = run("decode", "--format", "html", path).stdout
        cells = re.findall(r'data-field="\d+"[^>]*>([0-9a-f ]*)<', html)
        assert bytes.fromhex(" ".join(cells)) == path.read_bytes()


def test_a_plaintext_has_bytes_of_its_own(run, visit, issued):
    request = issued / "messages/03-ee-ra-request.oer"
    page = visit(run("decode", "--format", "html", request, "--pki", issued).stdout)
    label(page, "tbsCert").hover()
    assert page.locator(".pane").first.locator(".lit").count() == 0
    assert page.locator(".pane").last.locator(".lit").count() > 5
    assert "ra/encryption.pem" in page.locator(".bytes h3").inner_text()
