"""Every page in Chromium: WCAG 2.2 AA, no sideways scroll, no other host and no console error.

With SCREENSHOTS set to a folder, it saves a picture of each page there.
"""

import os
import re
from pathlib import Path

import pytest
import time_machine
from axe_playwright_python.sync_playwright import Axe
from django.conf import settings as django_settings

from tests.site.routes import ROWS
from tests.site.scene import NOW, build

WCAG = {"runOnly": ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa", "wcag22aa"], "resultTypes": ["violations"]}
SCREENS = {
    "light-desktop": {"color_scheme": "light", "viewport": {"width": 1280, "height": 800}},
    "dark-phone": {"color_scheme": "dark", "viewport": {"width": 390, "height": 800}},
}
BY_ROLE = {"claim", "claims", "entitlements", "discrepancy", "statement"}  # These differ for a participant.
SEND_FORM = """([action, data, token]) => {
  const form = Object.assign(document.createElement("form"), {method: "post", action});
  for (const [name, value] of Object.entries({...data, csrfmiddlewaretoken: token}))
    form.append(Object.assign(document.createElement("input"), {type: "hidden", name, value}));
  document.body.appendChild(form).submit();
}"""
CSRF = "a" * 32


def visits(scene):
    """(name, actor, address, form data or None) for each page of the table, and for those it leads to."""
    for row in ROWS:
        url, allowed = row.url(scene.things), row.allowed.get("get", ())
        actors = [actor for actor in ("nobody", "owner", "staff", "admin") if actor in allowed]
        for actor in [] if row.is_api else actors:
            answer = scene.client(actor).get(url)
            if answer.status_code == 200 and answer.getvalue().lstrip().startswith(b"<!doctype html>"):
                yield f"{row}-{actor}", actor, url, None
                if actor != "owner" or row.route not in BY_ROLE:
                    break
    yield "not-found", "owner", "/nothing/", None
    yield "refused", "owner", "/users/", None
    yield "worth", "owner", "/entitlements/worth/", {"cost": "9000"}
    yield "form-with-errors", "admin", "/users/invite/", {"email": "x"}
    yield "invited", "admin", "/users/invite/", {"name": "ana", "role": "staff"}
    yield "new-token", "owner", "/accounts/tokens/", {"name": "nightly"}
    yield "second-factor", "nobody", "/accounts/login/", {"login": "clerk", "password": scene.password}


class Visitor:
    def __init__(self, browser, address, client, screen):
        context = browser.new_context(base_url=address, **screen)
        cookies = {name: cookie.value for name, cookie in client.cookies.items()}
        cookies[django_settings.CSRF_COOKIE_NAME] = CSRF
        context.add_cookies([{"name": n, "value": v, "url": address} for n, v in cookies.items() if v])
        self.page, self.address, self.heard = context.new_page(), address, []
        self.page.set_default_timeout(60_000)
        self.page.on("pageerror", lambda error: self.heard.append(f"throws {error}"))
        self.page.on("console", self.hear)
        self.page.on("request", self.watch)

    def hear(self, line):
        own_status = line.location["url"] == self.page.url and re.search(r"status of 40[34]", line.text)
        if line.type == "error" and not own_status:
            self.heard.append(f"logs {line.text}")

    def watch(self, request):
        if not request.url.startswith((f"{self.address}/", "data:")):
            self.heard.append(f"loads {request.url}")

    def faults_at(self, url, data):
        page = self.page
        if data is None:
            page.goto(url)
        else:
            with page.expect_navigation():
                page.evaluate(SEND_FORM, [url, data, CSRF])
        page.wait_for_selector(".htmx-request", state="detached")
        page.evaluate("document.querySelectorAll('details').forEach((part) => (part.open = true))")
        if extra := page.evaluate("document.documentElement.scrollWidth - innerWidth"):
            yield f"scrolls {extra} px sideways"
        for violation in Axe().run(page, options=WCAG).response["violations"]:
            yield f"breaks {violation['id']} at {[node['target'] for node in violation['nodes'][:3]]}"
        yield from self.heard
        self.heard.clear()


@pytest.mark.parametrize("screen", SCREENS)
def test_every_page(live_server, transactional_db, browser, settings, screen):
    settings.DEMO = True
    with time_machine.travel(NOW.timestamp()):
        scene, visitors, faults = build(), {}, []
        planned = list(visits(scene))
        for name, actor, url, data in planned:
            if actor not in visitors:
                visitors[actor] = Visitor(browser, live_server.url, scene.client(actor), SCREENS[screen])
            faults += [f"{name}: {fault}" for fault in visitors[actor].faults_at(url, data)]
            if folder := os.environ.get("SCREENSHOTS"):
                visitors[actor].page.screenshot(path=Path(folder, screen, f"{name}.png"), full_page=True)
    assert len(planned) > len(ROWS) / 2
    assert not faults, "\n".join(faults)
