"""The data that undecided claims are waiting for."""

import csv
import io

import pytest

from addcom.claims.services.deadlines import reminders
from addcom.claims.services.filing import new_claims
from addcom.core import jobs
from tests.entitlements.files import listed, load_mot, load_prices, price_rows
from tests.support.claims import fresh, span, submit
from tests.support.data import load_csv
from tests.support.people import clerk_of, web

pytestmark = pytest.mark.django_db
HOUR = ("2026-06-24 10:05", "2026-06-24 11:00")


@pytest.fixture(scope="module")
def claim(units):
    """Submitted on 25 June, to be decided by 15 July. The operator has loaded no metering."""
    load_mot("OIL_1", *HOUR)
    load_prices(*price_rows("OIL_1", *HOUR))
    [filed] = new_claims.file(clerk_of("ALPHA"), [span("OIL_1", *HOUR)])
    return submit(filed)


def download(user, layout):
    text = web(user).get(f"/missing-data/{layout}.csv").getvalue().decode("utf-8-sig")
    return list(csv.DictReader(io.StringIO(text)))


def load_filled(rows):
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]))
    writer.writeheader()
    writer.writerows(rows)
    return load_csv(text.getvalue())


def waits(user):
    return [(wait.unit, wait.input, wait.intervals) for wait in listed(web(user).get("/missing-data/"))]


def test_the_list_names_each_input_by_nearest_deadline(claim, clerk, staff):
    with jobs.inline():
        new_claims.file(clerk, [span("COAL_1", *HOUR, "PSM")])
    assert waits(staff) == [("OIL_1", "gesq", 12), ("OIL_1", "il", 12), ("COAL_1", "confirmation", 12)]


def test_the_file_loads_as_it_is_filled_in_and_completes_the_claim(claim, staff):
    rows = download(staff, "generation")
    filled = [{**row, "gesq_mwh": "5", "il_mw": "60"} for row in rows]
    load_filled(filled[:5] + rows[5:])
    assert waits(staff) == [("OIL_1", "gesq", 7), ("OIL_1", "il", 7)]
    load_filled(filled)
    assert waits(staff) == []
    assert fresh(claim).quantity_mwh == 60


def test_the_snapshot_file_asks_for_what_each_point_lacks(claim, staff):
    load_csv("unit,system\nOIL_1,BAY\n")
    load_csv("system,point,side,interval_end,sq_mw\nBAY,N1,node,2026-06-24 10:05,60\n")
    rows = download(staff, "snapshots")
    assert [row["point"] for row in rows if row["side"] == "node"] == ["N1"] * 11
    assert [row["point"] for row in rows if row["side"] == "scheduling"] == [""] * 12


def test_staff_are_reminded_and_then_the_administrators(claim, staff, admin, travel):
    told = {staff: [], admin: []}
    for day in ("2026-06-25", "2026-06-26", "2026-07-08", "2026-07-13", "2026-07-14"):
        travel(f"{day} 21:00")
        reminders.remind()
        for user, days in told.items():
            if user.notices.filter(url="/missing-data/").count() > len(days):
                days.append(day)
    assert told[staff] == ["2026-06-25", "2026-07-08", "2026-07-13", "2026-07-14"]
    assert told[admin] == ["2026-07-13", "2026-07-14"]
