import io
from datetime import date

import pytest
from django.test import Client
from django.urls import reverse
from pypdf import PdfReader
from python_calamine import CalamineWorkbook

from addcom.breaches.models import Breach
from addcom.compliance import hooks
from addcom.compliance.models import Report, Transition
from addcom.compliance.services import transitions
from addcom.compliance.services.reports import issuing, report_files
from addcom.core import jobs, pdf
from addcom.core.errors import Forbidden, Invalid, Refusal
from tests.compliance.made_up import at, forecast
from tests.support.people import api, web

LIMITS = {f"{f}_{name}": 30 for f in ("mape", "perc95") for name in ("solar", "wind", "run-of-river")}


def sheets(response):
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(response.getvalue()))
    return {name: workbook.get_sheet_by_name(name).to_python() for name in workbook.sheet_names}


def sun(response):
    header, *rows = sheets(response)["2025"]
    return dict(zip(header, rows[-1], strict=True))


def draft(staff, remarks=""):
    with jobs.inline():
        return issuing.prepare_annual(staff, 2025, remarks)


@pytest.fixture
def failed_year(units, travel):
    forecast([20] * 365 * 24)
    travel("2026-01-10 09:00")


def test_the_monthly_status_stops_at_the_final_statement(units, staff):
    forecast([10, 20, 90], "2025-01-25 22:00")
    client = web(staff)
    client.post(reverse("mark_final_statement"), {"period": "2025-01"})
    assert b"Its status is not issued" in client.get(reverse("accuracy_reports")).content
    url = client.post(reverse("prepare_monthly_report"), {"period": "2025-01"}).url
    client.post(url)
    report = Report.objects.issued().get()
    row = sun(client.get(reverse("accuracy_report_file", args=[report.pk, "xlsx"])))
    assert (row["Scored"], row["Missing"], row["MAPE (%)"]) == (2, 31 * 24 - 2, 15)
    assert (row["Result"], row["Sanction"]) == ("Pass on thin data", "")
    assert not Report.objects.public().exists()
    with pytest.raises(Refusal, match="has not ended"):
        issuing.prepare_monthly(staff, "2025-03")


def test_an_issued_report_is_frozen_and_public_and_a_revision_is_a_new_version(failed_year, staff, owner):
    public, first = Client(), draft(staff)
    file = reverse("published_report_file", args=[2025, 1, "xlsx"])
    assert [public.get(url).status_code for url in (first.public_url, file)] == [404, 404]
    assert b"20.000000" in web(staff).get(first.get_absolute_url()).content
    web(staff).post(first.get_absolute_url())
    assert b"20.000000" in web(owner).get(first.public_url).content
    issued = public.get(file).getvalue()
    assert sun(public.get(file))["Sanction"] == "Liable to sanction"
    assert "successor is not applied" in dict(sheets(public.get(file))["About"])["Rules"]
    assert owner.notices.get(key__startswith="accuracy-report").url == first.public_url

    forecast([2] * 365 * 24)
    with pytest.raises(Invalid, match="what has changed"):
        draft(staff)
    second = issuing.issue(staff, draft(staff, "=Corrected metering").pk)
    assert public.get(file).getvalue() == issued
    assert b"20.000000" in public.get(first.public_url).content
    assert b"Read version 2" in public.get(first.public_url).content
    assert b"2.000000" in public.get(second.public_url).content
    assert second.public_url.encode() in public.get(reverse("published_reports")).content
    assert list(hooks.verify()) == []
    Report.objects.filter(pk=first.pk).update(parts=second.parts)
    assert list(hooks.verify()) == [f"The report {first.reference} is not what was issued."]


@pytest.mark.slow
@pytest.mark.skipif(not pdf.available(), reason="PDFs need Pango")
def test_the_pdf_says_what_it_applies_and_whether_it_is_a_draft(failed_year, staff):
    def text(report):
        content = web(staff).get(reverse("accuracy_report_file", args=[report.pk, "pdf"])).getvalue()
        return " ".join(PdfReader(io.BytesIO(content)).pages[0].extract_text().split())

    report = draft(staff, "<b>Remark</b>")
    assert "Draft." in text(report)
    issued = text(issuing.issue(staff, report.pk))
    assert "Draft." not in issued
    for words in (
        "Issue 1.0",
        "successor is not applied",
        "20.000000",
        "Liable to sanction",
        "<b>Remark</b>",
    ):
        assert words in issued


def test_only_a_current_draft_can_be_issued_and_only_by_staff(failed_year, staff, admin, travel):
    stale = draft(staff)
    forecast([2] * 4)
    with pytest.raises(Refusal, match="have changed"):
        issuing.issue(staff, stale.pk)
    current = draft(staff)
    with pytest.raises(Refusal, match="newer draft"):
        issuing.issue(staff, stale.pk)
    with pytest.raises(Forbidden):
        issuing.issue(admin, current.pk)
    assert issuing.issue(staff, current.pk).version == 1
    with pytest.raises(Refusal, match="is issued"):
        issuing.issue(staff, current.pk)
    travel("2025-12-25 23:59")
    with pytest.raises(Refusal, match="has not ended"):
        draft(staff)


@pytest.mark.parametrize("issued, late", [("2026-02-25 23:59:59", False), ("2026-02-26 00:00:00", True)])
def test_a_late_annual_report_is_a_breach_even_if_no_sweep_has_run(failed_year, staff, travel, issued, late):
    assert [due.day for due in hooks.deadlines(staff)] == [date(2026, 2, 25)]
    travel(issued)
    issuing.issue(staff, draft(staff).pk)
    travel("2026-03-30 09:00")
    assert list(hooks.sweep()) == []
    expected = [("operator", date(2026, 2, 25))] if late else []
    assert list(Breach.objects.values_list("party", "due")) == expected


def test_a_report_issued_before_midnight_is_in_time_however_long_it_waits(
    across_midnight, failed_year, staff, travel
):
    travel("2026-02-25 23:00")
    url, client = draft(staff).get_absolute_url(), web(staff)
    across_midnight("2026-02-25", lambda: client.post(url), meanwhile=lambda: list(hooks.sweep()))
    assert Report.objects.get().issued_at == at("2026-02-25 23:59:56")
    assert not Breach.objects.exists()


def test_old_data_enters_the_register_without_a_notice(units, admin):
    forecast([1, 2], "2020-01-01 00:00")
    assert len(list(hooks.sweep())) == 1
    assert list(hooks.sweep()) == []
    assert Breach.objects.get().due == date(2021, 2, 25)
    assert not admin.notices.exists()


def test_a_transition_lifts_the_sanction_of_a_year_that_ends_in_it(failed_year, staff, admin):
    def liable():
        return api(staff).get("/api/v1/accuracy/2025").json()["items"][-1]["liable"]

    transitions.add(admin, date(2025, 1, 1), date(2025, 12, 24), "Circular 1")
    assert liable()
    with pytest.raises(Refusal, match="overlaps"):
        transitions.add(admin, date(2025, 12, 24), date(2026, 6, 30), "Circular 2")
    period = {"first_day": "2025-12-25", "last_day": "2026-06-30", "authority": "Circular 2"}
    assert web(staff).post(reverse("add_transition"), period).status_code == 403
    web(admin).post(reverse("add_transition"), period)
    assert not liable()
    assert date(2026, 6, 30) in [due.day for due in hooks.deadlines(staff)]

    pk = Transition.objects.latest("pk").pk
    web(staff).post(reverse("prepare_transition_report", args=[pk]), LIMITS)
    last_year, this_year = report_files.contents(Report.objects.get())["chapters"]
    assert (last_year["lines"][-1]["sanction"], last_year["lines"][-1]["would"]) == (
        "Not liable: transition period",
        "Pass",
    )
    assert this_year["part"].last_day == date(2026, 1, 9)
    web(admin).post(reverse("cancel_transition", args=[pk]), {"reason": "Revoked"})
    assert liable()
    assert issuing.outdated(Report.objects.get())


def test_the_review_shows_who_would_pass_and_saves_nothing(failed_year, staff):
    def changes(**limits):
        table = web(staff).get(reverse("accuracy_standards"), limits).context["table"]
        return {row["unit"]: row["change"] for row in table.data if row["change"]}

    assert changes(mape_solar="20.000000001") == {"SUN": "Would pass instead"}
    assert changes(mape_solar="20") == {}
    assert changes(mape_solar="many") == {}
    assert changes() == {}
