"""The list of jobs."""

import django_filters
import django_tables2 as tables
from django.utils.html import format_html

from addcom.core import jobs
from addcom.core.lists import PROSE, BadgeColumn, Column, DayColumn, NumberColumn
from addcom.core.models import Job


class JobTable(tables.Table):
    kind = Column("Job")
    about = Column("About", orderable=False)
    state = BadgeColumn("State")
    created_at = DayColumn("Queued")
    finished_at = DayColumn("Ended")
    attempts = NumberColumn("Tries")
    error = Column("Last error", attrs=PROSE)
    retry = tables.TemplateColumn(
        template_name="ops/retry.html", verbose_name="Action", orderable=False, exclude_from_export=True
    )

    def render_kind(self, value: str) -> str:
        return format_html('{} <code class="hint block">{}</code>', jobs.title(value), value)


class JobFilter(django_filters.FilterSet):
    state = django_filters.ChoiceFilter(choices=Job.State.choices, empty_label="Any")
