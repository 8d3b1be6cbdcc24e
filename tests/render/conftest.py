import shutil

import pytest

from tests.support.needs import need

QUIET = (
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
)


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    need(chromium, "Chromium is not installed")
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        need(False, "playwright is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture
def visit(browser, tmp_path):
    """Opens a page from disk. A message on its console, or a request, fails the test."""
    file, trouble, pages = tmp_path / "page.html", [], []

    def open_page(html, **options):
        file.write_text(html, encoding="ascii")
        page = browser.new_page(offline=True, **options)
        page.set_default_timeout(10_000)
        page.on("console", lambda message: trouble.append(message.text))
        page.on("pageerror", trouble.append)
        page.on("request", lambda sent: sent.url == file.as_uri() or trouble.append(sent.url))
        page.goto(file.as_uri())
        pages.append(page)
        return page

    open_page.trouble = trouble
    yield open_page
    for page in pages:
        page.close()
    assert not trouble
