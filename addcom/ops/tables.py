"""The list of jobs."""

import django_filters
import django_tables2 as tables
from django.utils.html import format_html

from addcom.core import jobs
from addcom.core.lists import PROSE, BadgeColumn, Column, DayColumn, NumberColumn
from addcom.core.models import Job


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
