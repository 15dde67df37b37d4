"""Every page in Chromium: WCAG 2.2 AA, no sideways scroll, no other host and no console error.

With SCREENSHOTS set to a folder, it saves a picture of each page there.
"""

import os
import re
from pathlib import Path

import time_machine
from axe_playwright_python.base import AXE_SCRIPT
from django.conf import settings as django_settings
from django.urls import path
from django.views.generic import TemplateView
from playwright.sync_api import TimeoutError as BrowserTimeout

from addcom.config import urls
from tests.site.routes import ROWS
from tests.site.row import ANYONE, NOW, RIVAL
from tests.site.scene import build
from tests.support.people import web

SCREENS = {"dark": 390, "light": 1280}  # A page is loaded once, and judged on each in turn.
JUDGE = """async () => {
  document.querySelectorAll("details").forEach((part) => (part.open = true));
  await new Promise((drawn) => requestAnimationFrame(() => requestAnimationFrame(drawn)));
  const runOnly = ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa", "wcag22aa"];
  const {violations} = await axe.run({runOnly, resultTypes: ["violations"], preload: false});
  const extra = document.documentElement.scrollWidth - innerWidth;
  const faults = violations.map(({id, nodes}) => `breaks ${id} at ${nodes[0].target}`);
  for (const form of document.querySelectorAll("form[method=post]"))
    if (!form.elements.csrfmiddlewaretoken) faults.push("has a form with no CSRF token");
  return extra > 0 ? [...faults, `scrolls ${extra} px sideways`] : faults;
}"""
# These pages differ between a participant and staff.
BY_ROLE = {
    "claim",
    "claims",
    "entitlements",
    "significant_event",
    "accuracy",
}
SEND_FORM = """([action, data, token]) => {
  const form = Object.assign(document.createElement("form"), {method: "post", action});
  for (const [name, value] of Object.entries({...data, csrfmiddlewaretoken: token}))
    form.append(Object.assign(document.createElement("input"), {type: "hidden", name, value}));
  document.body.appendChild(form).submit();
}"""
CSRF = "a" * 32
ERROR_PAGES = ["400", "403", "403_csrf", "429", "500"]
urlpatterns = [  # The site, and an address for each page that only a fault leads to.
    *(path(f"error/{name}/", TemplateView.as_view(template_name=f"{name}.html")) for name in ERROR_PAGES),
    *urls.urlpatterns,
]


def visits(scene, clients):
    """(name, actor, address, form data or None) for each page of the table, and for those it leads to."""
    for row in ROWS:
        url, allowed = row.url(scene.things), row.allowed.get("get", ())
        actors = [actor for actor in ("nobody", "owner", "member", "staff", "admin") if actor in allowed]
        for actor in [] if row.is_api else actors:
            answer = clients[actor].get(url)
            is_page = answer.status_code == 200 and answer.getvalue().lstrip().startswith(b"<!DOCTYPE html>")
            if is_page and "Refresh" not in answer:  # Such a page gives way to a download.
                yield f"{row}-{actor}", actor, url, None
                if actor == "staff" or row.route not in BY_ROLE:
                    break
    yield "not-found", "owner", "/nothing/", None
    yield "refused", "owner", "/users/", None
    for name in ERROR_PAGES:
        yield f"error-{name}", "owner", f"/error/{name}/", None
    yield "worth", "owner", "/entitlements/worth/", {"cost": "9000"}
    yield "form-with-errors", "admin", "/users/invite/", {"email": "x"}
    yield "invited", "admin", "/users/invite/", {"name": "ana", "role": "staff"}
    yield "new-token", "owner", "/accounts/tokens/", {"name": "nightly"}
    yield "second-factor", "nobody", "/accounts/login/", {"login": "clerk", "password": scene.password}


class Visitor:
    def __init__(self, browser, address, client):
        context = browser.new_context(base_url=address)
        context.add_init_script(AXE_SCRIPT)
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

    def use(self, scheme):
        self.page.emulate_media(color_scheme=scheme)
        self.page.set_viewport_size({"width": SCREENS[scheme], "height": 800})

    def faults_at(self, name, url, data):
        page = self.page
        self.use("dark")
        if data is None:
            page.goto(url)
        else:
            with page.expect_navigation():
                page.evaluate(SEND_FORM, [url, data, CSRF])
        page.wait_for_selector(".htmx-request", state="detached")
        for scheme in SCREENS:
            self.use(scheme)
            yield from (f"{fault} ({scheme})" for fault in page.evaluate(JUDGE))
            if folder := os.environ.get("SCREENSHOTS"):
                page.screenshot(path=Path(folder, scheme, f"{name}.png"), full_page=True)
        yield from self.heard
        self.heard.clear()


def test_every_page(live_server, transactional_db, browser, settings):
    settings.DEMO, settings.ROOT_URLCONF = True, __name__
    with time_machine.travel(NOW.timestamp()):
        scene, faults = build(), []
        clients = {actor: scene.client(actor) for actor in ANYONE - RIVAL}
        visitors = {actor: Visitor(browser, live_server.url, client) for actor, client in clients.items()}
        planned = list(visits(scene, clients))
        for name, actor, url, data in planned:
            try:
                faults += [f"{name} {fault}" for fault in visitors[actor].faults_at(name, url, data)]
            except BrowserTimeout:
                faults.append(f"{name} does not finish loading: {visitors[actor].heard}")
    assert len(planned) > len(ROWS) / 2
    assert not faults, "\n".join(faults)


def test_the_judge_sees_faults(browser):
    page = browser.new_page(viewport={"width": 390, "height": 800})
    page.set_content('<p style="width: 500px; color: #ccc">Pale and wide</p><form method="post"></form>')
    page.evaluate(AXE_SCRIPT)
    faults = {"breaks color-contrast at p", "scrolls 118 px sideways", "has a form with no CSRF token"}
    assert faults <= set(page.evaluate(JUDGE))


def test_a_chart_follows_the_colour_scheme(browser):
    static = django_settings.STATICFILES_DIRS[0]
    spec = '{"type": "bar", "data": {"labels": ["a"], "datasets": [{"data": [1]}]}}'
    page = browser.new_page(color_scheme="dark")
    page.set_content(
        f'<canvas data-chart="c"></canvas><script id="c" type="application/json">{spec}</script>'
    )
    page.add_style_tag(path=static / "css/base.css")
    for script in (next(static.glob("vendor/**/chart*.js")), static / "js/charts.js"):
        page.add_script_tag(path=script)
    drawn_in = "c => Chart.getChart(document.querySelector('canvas')).data.datasets[0].borderColor === c"
    page.wait_for_function(drawn_in, arg="#62bdd8")
    page.emulate_media(media="print")
    page.wait_for_function(drawn_in, arg="#0f6d88")
    page.emulate_media(media="screen")
    page.wait_for_function(drawn_in, arg="#62bdd8")
    page.emulate_media(color_scheme="light")
    assert page.wait_for_function(drawn_in, arg="#0f6d88").json_value()


def test_a_printed_page_keeps_its_row_count_and_the_demos_mark(browser, settings, staff):
    settings.DEMO = True
    page = browser.new_page()
    page.route("**/*", lambda route: route.abort())
    page.set_content(web(staff).get("/holidays/").text)
    page.add_style_tag(path=django_settings.STATICFILES_DIRS[0] / "css/print.css")
    shown = page.inner_text("body")
    assert re.search(r"1–\d+ of \d+", shown) and "all data is made up" in shown
    assert "Export" not in shown and "Sign out" not in shown
