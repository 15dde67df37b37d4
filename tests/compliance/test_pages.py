import pytest
from django.test import Client
from django.urls import reverse

from addcom.compliance import hooks
from addcom.compliance.services.scoring import results
from addcom.demo import compliance as demo
from addcom.demo.world import World
from tests.compliance.made_up import forecast
from tests.support.data import load_csv
from tests.support.people import api, clerk_of, web

UNIT_PAGES = ["accuracy_unit", "accuracy_unit_intervals", "accuracy_unit_exclusions", "accuracy_unit_gaps"]


def shown(user, route="accuracy", **query):
    return [row["unit"] for row in web(user).get(reverse(route), query).context["table"].data]


def test_the_fleet_page_filters_sorts_exports_and_warns_of_thin_data(units, staff):
    forecast([5] * 4)
    forecast([12] * 4, unit="RIVER")
    assert shown(staff) == ["RIVER", "SUN"]
    assert shown(staff, sort="mape") == ["SUN", "RIVER"]
    assert shown(staff, show="pass") == ["SUN"]
    assert shown(staff, technology="solar") == ["SUN"]
    assert shown(staff, q="delta") == ["SUN"]
    assert b"1 unit passes on thin data" in web(staff).get(reverse("accuracy")).content
    export = web(staff).get(reverse("accuracy"), {"export": "csv", "show": "pass"}).getvalue().decode()
    assert "SUN,DELTA,solar,5.000000,5.000000,0.2,Pass on thin data,On course," in export
    assert shown(staff, year=2024, sort="-mape") != []
    assert web(staff).get(reverse("accuracy"), {"year": "soon"}).status_code == 422


def test_a_participant_sees_only_its_own_units(owner, rival):
    forecast([5] * 4)
    assert shown(owner) == ["SUN"]
    assert shown(rival) == ["RIVER"]
    for route in UNIT_PAGES:
        url = reverse(route, args=[2025, "SUN"])
        assert [web(owner).get(url).status_code, web(rival).get(url).status_code] == [200, 404]
        assert web(rival).get(reverse(route, args=[2025, "RIVER"])).status_code == 200  # It has no data.
        assert Client().get(url).status_code == 302
    assert [item["unit"] for item in api(rival).get("/api/v1/accuracy/2025").json()["items"]] == ["RIVER"]
    assert api(rival).get("/api/v1/accuracy/2025/intervals?unit=SUN").status_code == 404
    assert [len(list(hooks.search(user, "sun"))) for user in (owner, rival)] == [1, 0]
    load_csv("unit,participant,effective_from\nSUN,ECHO,2025-02-01\n")
    assert (shown(owner), shown(owner, year=2024)) == ([], ["SUN"])


def test_the_api_gives_each_interval(owner):
    forecast([5, 7], "2025-01-01 23:00")
    answer = api(owner).get("/api/v1/accuracy/2025/intervals?unit=SUN&first=2025-01-02").json()
    assert [(i["interval_end"], i["pq_mwh"], i["fpe"], i["status"]) for i in answer["items"]] == [
        ("2025-01-02 01:00", "7.000000", "7.000000", "scored")
    ]
    assert api(owner).get("/api/v1/accuracy/1999").status_code == 422


def test_a_units_charts_are_thinned_and_true(owner):
    forecast([10] * 288 * 19 + [40] * 288, minutes=5)
    load_csv("unit,reason,start,end\nSUN,d,2024-12-26 00:00,2024-12-26 01:30\n")
    url = reverse("accuracy_unit", args=[2025, "SUN"])
    page = web(owner).get(url).context

    def series(page, chart):
        return [list(dataset["data"]) for dataset in page[chart]["data"]["datasets"]]

    projected, metered, shaded = series(page, "output")
    assert (len(projected), projected[0], projected[-1], metered[0], shaded[:2]) == (
        160,
        10,
        40,
        0,
        [50, None],
    )
    mape, _, perc95, _ = series(page, "running")
    assert (mape[0], mape[-1], perc95[-2], perc95[-1]) == (10, round(10 + 30 * 288 / 5742, 3), 10, 40)
    below, above = series(page, "spread")
    assert (below[5], above[20]) == (5742 - 288, 288)
    ((month, cells),) = page["heat"]
    assert (month, cells[23]["mean"]) == ("Jan", pytest.approx(11.5))
    assert page["worst"][0][-1] == pytest.approx(40)
    assert [gap["count"] for gap in page["gaps"]] == [(54 * 24 + 9) * 12]
    day = web(owner).get(url, {"first": "2025-01-14", "last": "2025-01-14"}).context
    assert series(day, "output")[0] == [40] * 288
    assert b"Choose days of the forecast year" in web(owner).get(url, {"first": "2031-01-01"}).content


def test_a_large_year_is_scored_by_a_job_while_the_page_waits(units, staff, monkeypatch):
    monkeypatch.setattr(results, "QUICK_ROWS", 1)
    forecast([5] * 4)
    assert b"Bringing the scores up to date" in web(staff).get(reverse("accuracy")).content
    assert web(staff).get(reverse("accuracy_progress", args=[2025])).headers["HX-Refresh"] == "true"
    assert shown(staff, show="pass") == ["SUN"]


def test_a_restriction_of_an_unknown_unit_is_listed(units, staff, owner):
    load_csv("unit,reason,start,end\nGHOST,b,2025-01-01 09:00,2025-01-01 10:00\n")
    url = reverse("accuracy_exclusions", args=[2025])
    assert b"not a known unit" in web(staff).get(url).content
    assert b"GHOST" in web(staff).get(reverse("accuracy")).content
    assert b"GHOST" not in web(owner).get(reverse("accuracy")).content
    assert web(owner).get(url).status_code == 403


@pytest.mark.slow
@pytest.mark.parametrize("now", ["2027-12-25 23:30", "2027-12-26 00:01", "2028-02-09 00:01"])
def test_the_demo_has_a_unit_that_passes_one_that_fails_and_one_at_risk(db, travel, now):
    travel(now)
    world = World()
    world.load("units", "unit,participant", [["DEMO_DIESEL_1", "DEMO_POWER"]])
    owner = clerk_of("DEMO_POWER")
    demo.seed(world)
    rows = {row["unit"]: row for row in web(owner).get(reverse("accuracy")).context["table"].data}
    assert [(rows[unit]["verdict"], rows[unit]["outlook"]) for unit in (demo.PASSING, demo.AT_RISK)] == [
        ("Pass", "On course"),
        ("Pass", "At risk"),
    ]
    assert rows[demo.FAILING]["verdict"] == "Fail"
    assert Client().get(reverse("published_reports")).context["table"].paginator.count == 1
    assert list(hooks.sweep()) == []
    assert list(hooks.verify()) == []
