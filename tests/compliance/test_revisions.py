"""An issued report stays as it is, and staff are told when it would read differently."""

import pytest
from django.test import Client
from django.urls import reverse

from addcom.compliance.models import Report
from addcom.compliance.services.reports import issuing, revisions
from addcom.core import jobs
from addcom.core.errors import Refusal
from tests.compliance.made_up import forecast, run
from tests.support.data import load_csv
from tests.support.people import web


@pytest.fixture(autouse=True)
def without_pdfs(monkeypatch):
    monkeypatch.setattr("addcom.core.pdf.available", lambda: False)


@pytest.fixture
def issued(units, staff, travel):
    """The annual report for 2025, in which SUN has four intervals with an error of 20%."""
    forecast([20] * 4)
    travel("2026-01-10 09:00")
    with jobs.inline():
        draft = issuing.prepare_annual(staff, 2025)
    return issuing.issue(staff, draft.pk)


def told(staff):
    run("sweep")
    return list(staff.notices.filter(key__startswith="accuracy-changes").values_list("body", flat=True))


def test_staff_are_told_once_of_a_report_that_would_change(issued, staff):
    forecast([2] * 4)
    assert "result, sanction or owner would change for SUN" in told(staff)[0]
    load_csv("unit,reason,start,end\nSUN,d,2025-06-01 09:00,2025-06-01 10:00\n")
    assert len(told(staff)) == 1
    assert Report.objects.get().parts == issued.parts
    assert b"1 issued report would read differently" in web(staff).get(reverse("accuracy_reports")).content
    assert f"{issued.reference} (Annual report, 2025) stays as it was issued" in run("accuracy", 2025)[1]


def test_the_report_shows_each_change_before_any_job_has_run(issued, staff):
    load_csv("unit,reason,start,end\nSUN,d,2024-12-26 00:00,2024-12-26 01:00\n")
    (change,) = web(staff).get(issued.get_absolute_url()).context["changes"]
    assert (change.issued.scored, change.now.scored) == (4, 3)
    assert not change.turns
    assert b"differently" not in Client().get(issued.public_url).content


def test_new_data_that_changes_no_figure_tells_nobody(issued, staff):
    load_csv("unit,reason,start,end\nSUN,d,2025-06-01 09:00,2025-06-01 10:00\n")
    assert told(staff) == []


def test_a_corrected_owner_flags_the_report(issued, staff):
    load_csv("unit,participant\nSUN,ECHO\n")
    assert "owner would change for SUN" in told(staff)[0]


def test_an_annual_report_with_no_data_is_not_published(units, staff, travel):
    travel("2026-01-10 09:00")
    with jobs.inline():
        draft = issuing.prepare_annual(staff, 2025)
    with pytest.raises(Refusal, match="No interval of 2025 is scored"):
        issuing.issue(staff, draft.pk)


def test_a_revision_settles_it(issued, staff):
    forecast([2] * 4)
    run("sweep")
    with jobs.inline():
        draft = issuing.prepare_annual(staff, 2025, "Corrected metering")
    issuing.issue(staff, draft.pk)
    assert revisions.would_change() == []


def test_an_early_report_still_calls_a_unit_liable_on_thin_data(issued, staff):
    del issued.parts[0]["spares_thin"]
    issued.save()
    assert b"Liable to sanction" in Client().get(issued.public_url).content
    assert "result, sanction or owner would change for SUN" in told(staff)[0]
