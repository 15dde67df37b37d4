from django.urls import path, register_converter
from django.urls.converters import StringConverter

from addcom.compliance.views import events, fleet, reports, standards, unit


class ReportFormat(StringConverter):
    regex = "pdf|xlsx"


register_converter(ReportFormat, "accuracy_paper")

YEAR, EVENT, REPORTS = "forecasts/<int:year>", "forecasts/events/<int:pk>", "forecasts/reports"
PERIODS, PUBLIC = "forecasts/standards/transitions", "public/forecast-accuracy"

urlpatterns = [
    path("forecasts/", fleet.fleet_page, name="accuracy"),
    path(f"{YEAR}/progress/", fleet.progress, name="accuracy_progress"),
    path(f"{YEAR}/exclusions/", fleet.exclusion_list, name="accuracy_exclusions"),
    # A unit's code can hold a slash, so it comes last.
    path(f"{YEAR}/units/<path:unit>/", unit.overview, name="accuracy_unit"),
    path(f"{YEAR}/intervals/<path:unit>/", unit.interval_list, name="accuracy_unit_intervals"),
    path(f"{YEAR}/exclusions/<path:unit>/", unit.exclusion_list, name="accuracy_unit_exclusions"),
    path(f"{YEAR}/gaps/<path:unit>/", unit.gap_list, name="accuracy_unit_gaps"),
    path("forecasts/events/", events.event_list, name="significant_events"),
    path("forecasts/events/new/", events.notice, name="give_notice"),
    path(f"{EVENT}/", events.event_page, name="significant_event"),
    path(f"{EVENT}/withdraw/", events.withdraw, name="withdraw_significant_event"),
    path(f"{EVENT}/files/<int:attachment_id>/", events.attachment, name="significant_event_file"),
    path(f"{REPORTS}/", reports.report_list, name="accuracy_reports"),
    path(f"{REPORTS}/final-statement/", reports.final_statement, name="mark_final_statement"),
    path(f"{REPORTS}/monthly/", reports.prepare_monthly, name="prepare_monthly_report"),
    path(f"{REPORTS}/annual/", reports.prepare_annual, name="prepare_annual_report"),
    path(f"{REPORTS}/transition/<int:pk>/", reports.prepare_transition, name="prepare_transition_report"),
    path(f"{REPORTS}/<int:pk>/", reports.report_page, name="accuracy_report"),
    path(f"{REPORTS}/<int:pk>.<accuracy_paper:suffix>", reports.download, name="accuracy_report_file"),
    path("forecasts/standards/", standards.review, name="accuracy_standards"),
    path(f"{PERIODS}/", standards.transition_list, name="transitions"),
    path(f"{PERIODS}/new/", standards.add_transition, name="add_transition"),
    path(f"{PERIODS}/<int:pk>/cancel/", standards.cancel_transition, name="cancel_transition"),
    path(f"{PUBLIC}/", reports.published_list, name="published_reports"),
    path(f"{PUBLIC}/<int:year>/<int:version>/", reports.published, name="published_report"),
    path(
        f"{PUBLIC}/<int:year>/<int:version>.<accuracy_paper:suffix>",
        reports.published_download,
        name="published_report_file",
    ),
]
