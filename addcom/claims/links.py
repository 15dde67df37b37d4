"""The pages that notices of new data link to. `reverse` would import every view, for each load of a file."""

from django.urls import get_script_prefix

ENTITLEMENTS, EVENTS = "entitlements/", "events/"


def to(page: str) -> str:
    return f"{get_script_prefix()}{page}"
