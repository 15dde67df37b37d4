from decimal import Decimal

from django import template

register = template.Library()


@register.filter
def exact(value: Decimal) -> str:
    """A quantity as it was entered, with thousands separators."""
    return f"{value:,f}"
