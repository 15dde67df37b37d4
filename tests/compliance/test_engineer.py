"""What a plant engineer sees: the year that matters, by how much a unit failed, and when."""

from datetime import datetime, timedelta
from decimal import Decimal

import pytest
from django.urls import reverse

from addcom.compliance.services.scoring import results
from addcom.core.errors import Unavailable
from addcom.market.store import segments
from tests.compliance.made_up import forecast, run
from tests.support.data import load_csv
from tests.support.people import api, web

UNIT_PAGE = reverse("accuracy_unit", args=[2025, "SUN"])


@pytest.mark.parametrize(
    "days_in_2025, today, year",
    [
        pytest.param(6, "2026-06-01", 2024, id="six days say less than the year before"),
        pytest.param(40, "2025-02-25", 2024, id="the year before awaits its report"),
        pytest.param(40, "2025-02-26", 2025, id="the year before is settled"),
    ],
)
def test_pages_open_on_the_year_that_matters(owner, travel, days_in_2025, today, year):
    travel(f"{today} 09:00")
    forecast([5] * 24 * (45 + days_in_2025), "2024-11-11 00:00")
    assert results.year_that_matters(owner) == year


def test_the_year_that_matters_goes_by_a_participants_own_units(owner, rival):
    forecast([5] * 24, "2024-11-11 00:00")
    forecast([5] * 24 * 31, unit="RIVER")
    assert results.year_that_matters(owner) == 2024
    assert results.year_that_matters(rival) == 2025


def test_a_pass_on_a_few_days_stands_beside_the_failure_of_the_year_before(owner):
    forecast([20] * 24 * 366 + [5] * 24 * 6, "2023-12-26 00:00")
    page = web(owner).get(reverse("accuracy"), {"year": 2025})
    assert page.context["counts"]["pass"] == 0
    assert b">Too little data</span>" in page.content
    assert b'/forecasts/2024/units/SUN/">Fail</a>' in page.content
    assert b"2.00 points over 18%" in web(owner).get(reverse("accuracy")).content


def test_thin_data_is_no_ground_for_a_sanction(owner, travel):
    forecast([40] * 24 * 6)
    travel("2026-03-01 09:00")
    (item,) = api(owner).get("/api/v1/accuracy/2025").json()["items"]
    assert (item["result"], item["coverage"], item["liable"]) == ("fail", "1.6", False)
    assert b"Liable" not in web(owner).get(UNIT_PAGE).content
    assert b"Liable" not in web(owner).get(reverse("accuracy")).content


def test_a_unit_is_told_by_how_much_it_failed_and_when(owner):
    """January's last day is 10% out. February's first is too, but for 70% from 12:00 to 14:00."""
    forecast([10] * 24 + [10] * 12 + [70, 70] + [10] * 10, "2025-01-25 00:00")
    load_csv("unit,interval_end,mq_mwh\nSUN,2025-01-25 01:00,20\n", minutes=60)
    page = web(owner).get(UNIT_PAGE).context
    january, february = (row["slice"] for row in page["by_month"])
    assert (january.mape, january.perc95) == (10, 10)
    assert round(january.bias, 6) == Decimal("9.166667")  # (23 × 10 − 10) / 24
    assert (february.mape, february.perc95, february.large) == (15, 70, 2)
    assert page["findings"] == [
        "Perc95 is 43.00%: 13.00 points over 30%. The error was 30% or more in 2 intervals of 48, where the "
        "standard allows about 1.",
        "By month, Perc95 is worst in February (70.00%). Taken alone, 1 of the 2 months would fail.",
        "By hour of the day, Perc95 is worst at 12:00–13:00 (70.00%) and 13:00–14:00 (70.00%).",
        "On average the forecast projects too much, by 12.08% of capacity. At 12:00–13:00 it projects too "
        "much, by 40.00%.",
    ]


def test_a_stored_value_that_cannot_be_true_is_pointed_out_on_the_score(owner):
    forecast([5] * 4)
    assert b"cannot be true" not in web(owner).get(UNIT_PAGE).content
    load_csv("unit,interval_end,mq_mwh\nSUN,2024-12-26 02:00,-9999\n", minutes=60)
    page = web(owner).get(UNIT_PAGE)
    assert b"uses 1 interval with values that cannot be true" in page.content
    assert "no reading" in page.context["doubts"][0]
    assert b"Some of its values cannot be true" in web(owner).get(reverse("accuracy")).content
    assert api(owner).get("/api/v1/accuracy/2025").json()["items"][0]["impossible"] == 1
    assert "SUN uses 1 interval with values that cannot be true" in run("accuracy", 2025)[1]


def levels_and_metering(level, level_minutes, energy, energy_minutes):
    """Six hours of SUN, in two files."""
    for header, values, step in [
        ("il_mw,po_mw", f"{level},{level}", level_minutes),
        ("mq_mwh", energy, energy_minutes),
    ]:
        ends = (datetime(2025, 1, 6, 9) + timedelta(minutes=past) for past in range(step, 361, step))
        yield f"unit,interval_end,{header}\n" + "".join(f"SUN,{end},{values}\n" for end in ends), step


@pytest.mark.parametrize(
    "files, cause",
    [
        ((36, 60, 0.003, 5), "Is it GWh?"),
        ((0.36, 5, 3, 5), "Is it a share of the capacity?"),
        ((6, 60, 0.5, 5), None),
        ((6, 5, 6, 60), None),
    ],
)
@pytest.mark.parametrize("order", [list, reversed])
@pytest.mark.slow
def test_a_wrong_scale_is_pointed_out_on_the_score_and_another_step_is_not(owner, files, cause, order):
    for text, step in order(list(levels_and_metering(*files))):
        load_csv(text, minutes=step)
    page = web(owner).get(UNIT_PAGE)
    assert [cause in doubt for doubt in page.context["doubts"]] == ([True] if cause else [])
    assert (b"values that look wrong" in page.content) == bool(cause)


@pytest.fixture
def storage_fails(monkeypatch):
    def fail(*_):
        raise Unavailable("The stored file cannot be read.")

    return lambda: monkeypatch.setattr(segments, "local", fail)


@pytest.mark.parametrize("route", ["accuracy_unit", "accuracy_unit_intervals"])
def test_with_storage_down_a_units_pages_show_its_score(owner, storage_fails, route):
    forecast([5] * 4)
    results.fresh(2025)
    storage_fails()
    page = web(owner).get(reverse(route, args=[2025, "SUN"]))
    assert b"13.00 points under 18%" in page.content
    assert b"their detail cannot be shown" in page.content
    assert b"No interval is missing" not in page.content


def test_with_storage_down_stale_scores_say_that_they_are(units, staff, storage_fails):
    forecast([5] * 4)
    results.fresh(2025)
    load_csv("unit,reason,start,end\nSUN,d,2024-12-26 00:00,2024-12-26 01:00\n")
    storage_fails()
    page = web(staff).get(reverse("accuracy"))
    assert b"5.00%" in page.content
    assert b"leave out what has changed since" in page.content
    assert b"This list is incomplete" in web(staff).get(reverse("accuracy_exclusions", args=[2025])).content
