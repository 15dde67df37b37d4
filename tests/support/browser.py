"""Fixtures that drive the system's Chromium against a live server."""

import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

from tests.support.people import PASSWORD

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.fixture
def browser(monkeypatch):
    path = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    if not path:
        pytest.skip("browser tests need Chromium on the PATH, or its path in CHROMIUM")
    monkeypatch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "1")  # Playwright runs an event loop in this thread.
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=path, args=QUIET)
        yield chromium
        chromium.close()


@pytest.fixture
def sign_in(live_server, transactional_db, browser):
    """`page = sign_in(user)`. The test fails if any page throws or breaks the content security policy."""
    faults = []

    def open_page(user, **options):
        page = browser.new_context(base_url=live_server.url, **options).new_page()
        page.set_default_timeout(60_000)
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
        page.goto("/accounts/login/")
        page.fill("[name=login]", user.username)
        page.fill("[name=password]", PASSWORD)
        page.press("[name=password]", "Enter")
        page.wait_for_selector("body.signed-in")
        return page

    yield open_page
    assert faults == []
