"""Keeping the untouched days of a worksheet gives what working out the whole claim gives."""

import gzip

import pytest
from django.db.models import F

from addcom.claims.models import Claim
from addcom.claims.services.calculation import changed_days, figures, worksheet
from addcom.claims.services.filing import new_claims
from addcom.core.manila import stamp
from addcom.market.ingest.loading import withdraw
from addcom.market.rules.intervals import end_time, parse_slot
from tests.support.claims import span
from tests.support.data import load_csv
from tests.support.people import clerk_of

FIRST, LAST = "2026-05-10 00:05", "2026-05-15 00:00"
METERING = "unit,interval_end,gesq_mwh,dt_mw,price\n"


@pytest.fixture
def claim(db, travel):
    """Five days of a suspension, calculated."""
    travel("2026-05-18 09:00")
    ends = [stamp(end_time(slot)) for slot in range(parse_slot(FIRST) - 1, parse_slot(LAST) + 1)]
    load_csv("unit,participant,region\nU,ALPHA,LUZON\n")
    prices = "".join(f"{end},LUZON,U,AP,4000,{90 + n % 7}\n" for n, end in enumerate(ends))
    load_csv(f"TIME_INTERVAL,REGION_NAME,RESOURCE_NAME,PRICING_FLAG,LMP,SCHED_MW\n{prices}")
    load_csv(METERING + "".join(f"U,{end},{7 + n % 5 / 2},,\n" for n, end in enumerate(ends)))
    [filed] = new_claims.file(clerk_of("ALPHA"), [span("U", FIRST, LAST, "AP")])
    return figures.calculate(filed.pk)


@pytest.fixture
def days_worked_out(monkeypatch):
    asked, work_out_many = [], worksheet.work_out_many

    def noting(sheets, imports=None):
        asked.append(len(sheets[0]))
        return work_out_many(sheets, imports)

    monkeypatch.setattr(worksheet, "work_out_many", noting)
    return asked


def jobs_of(claim):
    return figures.counted_jobs(claim, figures.terms_of(claim))


def again(claim, jobs):
    (sheet,) = changed_days.work_out_many([changed_days.Wanted(jobs, claim.calculation)])
    return sheet


def test_only_the_touched_days_are_worked_out_when_a_file_comes_or_goes(claim, staff, days_worked_out):
    """A day's last dispatch target is also an input to the next day."""
    jobs = jobs_of(claim)
    revised = load_csv(f"{METERING}U,2026-05-12 00:00,3,20,9000\n")
    days_worked_out.clear()
    spliced = again(claim, jobs)
    assert days_worked_out == [2]
    assert spliced == worksheet.work_out(jobs)
    assert revised.pk in spliced.sources

    claim = figures.calculate(claim.pk)
    withdraw(revised, staff, "The wrong file")
    assert again(claim, jobs) == worksheet.work_out(jobs)


def test_other_intervals_than_the_last_time_are_worked_out_whole(claim):
    (unit, first, last, terms), *rest = jobs_of(claim)
    for jobs in [[(unit, first + 1, last, terms), *rest], [(unit, first, last, terms), *rest[:-1]]]:
        assert again(claim, jobs) == worksheet.work_out(jobs)


def test_the_same_rows_packed_another_way_are_no_new_calculation(claim, monkeypatch):
    """Else an upgrade, or a worker on another processor, would outdate what a reviewer has seen."""
    monkeypatch.setattr(worksheet.Worksheet, "packed", lambda sheet: gzip.compress(sheet.text.encode(), 9))
    Claim.objects.update(inputs_version=F("inputs_version") + 1)
    after = figures.calculate(claim.pk)
    assert not after.stale
    assert (after.calculation_id, after.version) == (claim.calculation_id, claim.version)
