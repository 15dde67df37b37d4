from decimal import Decimal

from django import template
from django.http import QueryDict

from addcom.claims.rules.statement import plain
from addcom.claims.services.findings import benchmarks

register = template.Library()
register.filter(plain)
register.simple_tag(benchmarks.upcoming, name="upcoming_benchmarks")


@register.filter
def exact(value: Decimal) -> str:
    """A quantity as it was entered, with thousands separators."""
    return f"{value:,f}"


@register.filter
def pasted(data: QueryDict, list_name: str) -> str:
    """What was pasted for this list of a cost statement, and could not be read."""
    return data.get(f"paste:{list_name}", "")
