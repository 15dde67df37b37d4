"""The lists of jobs and outages."""

from datetime import timedelta

import django_filters
import django_tables2 as tables
from django.utils.html import format_html
from django.utils.timesince import timesince

from addcom.core import jobs
from addcom.core.lists import PROSE, BadgeColumn, Column, DayColumn, NumberColumn
from addcom.core.models import Job, Outage
from addcom.ops.monitoring import status


class JobTable(tables.Table):
    kind = Column("Job", attrs=PROSE)
    about = Column("About", orderable=False)
    state = BadgeColumn("State")
    created_at = DayColumn("Queued")
    finished_at = DayColumn("Ended")
    attempts = NumberColumn("Tries")
    error = tables.TemplateColumn(template_name="ops/job_error.html", verbose_name="Last error", attrs=PROSE)

    def value_error(self, record: Job) -> str:
        return record.error

    def render_kind(self, value: str) -> str:
        return format_html('{} <code class="hint block">{}</code>', jobs.title(value), value)


class JobFilter(django_filters.FilterSet):
    state = django_filters.ChoiceFilter(choices=Job.State.choices, empty_label="Any")


class OutageTable(tables.Table):
    started_at = DayColumn("From")
    ended_at = DayColumn("Until")
    length = Column("Length", orderable=False)
    deadlines = Column(
        "Deadlines affected",
        accessor="pk",
        orderable=False,
        meaning="The days whose last five minutes it touched. What expired on those days can be reinstated.",
    )
    cause = Column("Cause", attrs=PROSE)
    note = Column("Note", attrs=PROSE, orderable=False)

    def render_length(self, record: Outage) -> str:
        if record.length < timedelta(minutes=1):
            return "Under a minute"
        return timesince(record.started_at, record.ended_at)

    def render_deadlines(self, record: Outage) -> str:
        return status.deadlines_during(record) or "None"

    value_length, value_deadlines = render_length, render_deadlines
