"""What the pages say of a filing: all that happened, the bad part first."""

import pytest

from addcom.claims.services.filing import month
from tests.entitlements.files import load_constrained_on, load_mot
from tests.support.people import web

pytestmark = [pytest.mark.django_db, pytest.mark.usefixtures("units")]


def message(response):
    [told] = response.context["messages"]
    return told.level_tag, str(told)


@pytest.mark.parametrize(
    ("query", "level", "start"),
    [
        ("period=2026-06", "warning", "Too late, and waived: 12 of the 24 intervals."),
        ("period=2026-06&unit=OIL_1", "error", "Too late, and waived: 12 of the 12 intervals."),
    ],
    ids=["File everything", "File"],
)
def test_a_page_opened_before_midnight_says_what_has_become_late(clerk, travel, query, level, start):
    load_constrained_on("OIL_1", "2026-06-04 10:05", "2026-06-04 11:00")  # Due by 25 June.
    load_constrained_on("COAL_1", "2026-06-05 10:05", "2026-06-05 11:00")
    assert 'name="shown_on" value="2026-06-25"' in web(clerk).get("/month/2026-06/").text
    travel("2026-06-26 00:01")
    form = {"everything": "", "query": query, "shown_on": "2026-06-25"}
    told = message(web(clerk).post("/entitlements/file/", form, follow=True))
    assert (told[0], told[1][: len(start)]) == (level, start)


def test_filing_by_time_says_what_was_added_and_what_the_files_deny(clerk):
    load_mot("OIL_1", "2026-06-24 10:05", "2026-06-24 11:00")
    form = {"unit": "OIL_1", "condition": "MOT", "first": "2026-06-24 10:00", "last": "2026-06-24 10:30"}
    level, text = message(web(clerk).post("/file/", form, follow=True))
    assert level == "warning"
    assert text.startswith("Not confirmed: 1 of the 13 intervals.")
    assert "whole days, which added 6 intervals: OIL_1, 24 Jun 2026, 10:35–11:00." in text


def test_submitting_with_nothing_ticked_says_so(clerk):
    told = message(web(clerk).post("/month/2026-06/submit/", follow=True))
    assert told == ("error", "Nothing was submitted: tick at least one claim.")


def test_a_plant_is_named_as_its_owner_names_it_or_else_by_its_units_together():
    units = [f"07BIDPP_G{number:02}" for number in range(1, 13)]
    assert month.name_of([*units, "OIL_1"], {}) == "07BIDPP (12 units) and OIL_1"
    assert month.name_of(units, dict.fromkeys(units, "Bay Diesel")) == "Bay Diesel"
