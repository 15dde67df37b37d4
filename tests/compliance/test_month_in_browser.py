"""A plant engineer's month, in a real browser."""

import csv

import pytest

from addcom.compliance.models import SignificantEvent
from tests.support.data import load
from tests.support.paths import SHARED, needs_shared
from tests.support.people import clerk_of

WIDE, NARROW = {"width": 1280, "height": 800}, {"width": 375, "height": 740}


class Engineer:
    """Notes each page that is wider than the screen."""

    def __init__(self, page):
        self.page, self.too_wide = page, []

    def click(self, role, name):
        self.page.get_by_role(role, name=name).first.click()
        self.page.wait_for_load_state("networkidle")
        if self.page.evaluate("document.documentElement.scrollWidth > innerWidth"):
            self.too_wide.append(self.page.url)

    def reads(self):
        return " ".join(self.page.inner_text("main").split())


@needs_shared
@pytest.mark.parametrize("viewport", [WIDE, NARROW], ids=["wide", "narrow"])
def test_nine_clicks_find_the_cause_of_a_failure_and_report_an_outage(sign_in, travel, viewport):
    travel("2021-01-02 09:00")
    load(SHARED / "data" / "wind")
    page = sign_in(clerk_of("RTSWIND"), viewport=viewport)
    engineer = Engineer(page)

    if viewport == NARROW:
        page.get_by_text("Menu", exact=True).click()
    engineer.click("link", "Forecast accuracy")
    assert "Forecast accuracy in 2020" in engineer.reads()
    assert "2.47 points over 30%" in engineer.reads()  # 122_WIND_1's Perc95 is 32.471381.
    engineer.click("link", "122_WIND_1")
    assert "By month, Perc95 is worst in" in engineer.reads()
    engineer.click("link", "December")
    engineer.click("link", "List or export these intervals")
    with page.expect_download() as download:
        engineer.click("link", "CSV")
    assert len(list(csv.DictReader(download.value.path().read_text().splitlines()))) == 30 * 24

    engineer.click("link", "Give notice of an event")
    engineer.click("radio", "Outage")
    page.fill("[name=start]", "2021-01-02T03:00")
    page.fill("[name=end]", "2021-01-02T08:00")
    page.fill("[name=description]", "A feeder tripped")
    engineer.click("button", "Give notice")
    page.fill("[name=text]", "Twelve turbines were off for five hours")
    engineer.click("button", "Send")
    assert SignificantEvent.objects.values_list("unit", "status").get() == ("122_WIND_1", "reported")
    assert engineer.too_wide == []
