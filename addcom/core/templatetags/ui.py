"""How figures, dates, states and terms appear. Loaded in every template."""

from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from html import unescape
from typing import Any

from django import template
from django.utils.html import conditional_escape, escape, format_html, strip_tags
from django.utils.safestring import mark_safe
from django_tables2 import Table

from addcom.core import clock, glossary, numbers
from addcom.core.glossary import TERMS
from addcom.core.manila import day_of, long_date, long_time
from addcom.core.words import counted

ChartSpec = dict[str, Any]  # Chart.js's own JSON: a whole configuration, or a part of one.


register = template.Library()
UNKNOWN = "—"


@register.filter
def peso(amount: Decimal | Fraction | str | None) -> str:
    return UNKNOWN if amount is None or amount == "" else numbers.peso(Fraction(amount))


@register.filter
def number(value: Decimal | Fraction | int | str | None, places: int = 0) -> str:
    """With thousands separators, rounded half up: `{{ quantity|number:6 }}`."""
    if value is None or value == "":
        return UNKNOWN
    return f"{numbers.round_half_up(Fraction(value), places):,f}"


@register.filter
def day(value: date | str | None) -> str:
    if not value:
        return UNKNOWN
    if isinstance(value, str):
        value = date.fromisoformat(value)
    return long_date(day_of(value) if isinstance(value, datetime) and value.tzinfo else value)


@register.filter
def moment(value: datetime | None) -> str:
    return long_time(value) if value else UNKNOWN


@register.filter
def blank(cell: object) -> bool:
    """Whether a table's cell shows nothing, so that a phone can leave it out."""
    return str(cell).strip() in ("", UNKNOWN)


def _as_text(heading: str) -> str:
    return unescape(strip_tags(conditional_escape(heading)))


@register.filter
def cells(table: Table) -> Iterator[list[tuple[str, str, object]]]:
    """For each row of the page: its cells' classes, labels and contents. A column is asked only once."""
    columns = [(one.name, one.attrs["td"].get("class") or "", _as_text(one.header)) for one in table.columns]
    for row in table.paginated_rows:
        contents = [(classes, label, row.get_cell(name)) for name, classes, label in columns]
        yield [
            (f"blank {classes}" if blank(cell) else classes, label, cell) for classes, label, cell in contents
        ]


@register.simple_tag
def badge(label: str, tone: str = "") -> str:
    """`tone` is good, warn, bad, info or empty. The label carries the meaning; colour only helps."""
    return format_html('<span class="badge {}">{}</span>', tone, label)


@register.simple_tag
def count_badge(count: int, what: str) -> str:
    html = '<span class="count" title="{0} {1}">{0}<span class="sr-only"> {1}</span></span>'
    return format_html(html, f"{count:,}", what) if count else ""


@register.simple_tag
def due(last_day: date | None) -> str:
    """A date with the calendar days left to it."""
    if not last_day:
        return UNKNOWN
    left = (last_day - clock.today()).days
    if left < 0:
        label, tone = f"{counted(-left, 'day')} ago", "bad"
    elif left == 0:
        label, tone = "ends today", "bad"
    elif left <= 2:
        label, tone = f"{counted(left, 'day')} left", "bad"
    else:
        label, tone = f"{counted(left, 'day')} left", "warn" if left <= 7 else ""
    return format_html('<span class="nowrap">{}</span> {}', long_date(last_day), badge(label, tone))


@register.simple_tag
def counted_days(deadline: Any) -> str:
    """A deadline's days, as the items of a list. A claim has over a hundred, which is slow in a template."""
    items = []
    for entry in deadline.days:
        when = f'<span class="date">{entry.day.day} {entry.day:%b}</span>'
        if entry.number:
            items.append(f"<li>{when} Day {entry.number}</li>")
        else:
            kind = "skipped holiday" if entry.day.weekday() < 5 else "skipped"
            why = f'<span class="sr-only">Skipped: {escape(entry.why_skipped)}</span>'
            items.append(f'<li class="{kind}">{when} <span aria-hidden="true">—</span>{why}</li>')
    return mark_safe("".join(items))


@register.simple_tag
def term(name: str, shown: str = "") -> str:
    """A term of the glossary that explains itself on hover, focus or touch. `shown` replaces its name."""
    return explain(shown or name, TERMS[name])


@register.simple_tag
def explain(words: str, meaning: str) -> str:
    """Like `term`, for words that only one page uses."""
    return format_html('<abbr class="term" tabindex="0" title="{}">{}</abbr>', meaning, words)


register.filter(glossary.spelled)
register.filter(counted)


@register.inclusion_tag("components/chart.html")
def chart(name: str, label: str, spec: ChartSpec) -> dict[str, object]:
    """Draw `spec`, a Chart.js configuration. static/js/charts.js adds the colours."""
    return {"name": name, "label": label, "spec": spec}
