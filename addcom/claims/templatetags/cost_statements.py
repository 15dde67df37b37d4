from decimal import Decimal

from django import template
from django.http import QueryDict

register = template.Library()


@register.filter
def exact(value: Decimal) -> str:
    """A quantity as it was entered, with thousands separators."""
    return f"{value:,f}"


@register.filter
def pasted(data: QueryDict, list_name: str) -> str:
    """What was pasted for this list of a cost statement, and could not be read."""
    return data.get(f"paste:{list_name}", "")
