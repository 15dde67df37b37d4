"""Form rendering, and the fields that several apps share."""

import hashlib
from collections.abc import Callable
from contextlib import nullcontext
from copy import copy
from decimal import Decimal
from typing import Any

from django import forms
from django.db.models import QuerySet
from django.forms.renderers import TemplatesSetting

from addcom.core.db import reason_for, writing
from addcom.core.errors import Forbidden, Refusal
from addcom.core.uploads import ACCEPTED
from addcom.core.words import MAX_TEXT

MAX_MONEY = Decimal("999999999999.99")
CHANGED = "This changed while the page was open, so nothing was saved. Look again before you send it."

Cleaned = dict[str, Any]  # A valid form's values, by field. The form's own fields give their types.


class Renderer(TemplatesSetting):
    form_template_name = "components/form.html"
    field_template_name = "components/field.html"


class DayField(forms.DateField):
    widget: Any = forms.DateInput(attrs={"type": "date"}, format="%Y-%m-%d")

    def validate(self, value: Any) -> None:
        super().validate(value)
        if value and not 2000 <= value.year <= 2099:
            raise forms.ValidationError("Enter a date between the years 2000 and 2099.")


class MomentField(forms.DateTimeField, DayField):
    widget = forms.DateTimeInput(attrs={"type": "datetime-local"}, format="%Y-%m-%dT%H:%M")


class PesoField(forms.DecimalField):
    """An amount as people type it: ₱1,234,567.89."""

    widget = forms.TextInput(attrs={"inputmode": "decimal", "class": "num", "autocomplete": "off"})

    def __init__(self, **options: Any) -> None:
        super().__init__(**{"min_value": 0, "max_value": MAX_MONEY, "decimal_places": 2, **options})

    def prepare_value(self, value: Any) -> Any:
        return f"{value:,.2f}" if isinstance(value, Decimal) else value

    def to_python(self, value: Any) -> Any:
        text = "" if value is None else str(value).replace("₱", "").strip()
        whole, point, fraction = text.partition(".")
        if any(len(group) != 3 for group in whole.split(",")[1:]):
            raise forms.ValidationError("Use a point for centavos and commas only for thousands: 1,234.50.")
        return super().to_python(whole.replace(",", "") + point + fraction)


class TextField(forms.CharField):
    widget = forms.Textarea(attrs={"rows": 3})

    def __init__(self, **options: Any) -> None:
        super().__init__(**{"max_length": MAX_TEXT, **options})


class FilesInput(forms.FileInput):
    allow_multiple_selected = True


class FilesField(forms.FileField):
    """Several files, chosen or dropped; cleans to a list."""

    widget = FilesInput(attrs={"class": "drop"})

    def clean(self, data: Any, initial: Any = None) -> list[Any]:
        cleaned = [super(FilesField, self).clean(upload) for upload in data or [None]]
        return [upload for upload in cleaned if upload]


class DocumentField(forms.FileField):
    """One attachment, for `uploads.accept`."""

    widget = forms.FileInput(attrs={"class": "drop"})

    def __init__(self, **options: Any) -> None:
        super().__init__(**{"help_text": f"{ACCEPTED}.", **options})


def fingerprint(*shown: object) -> str:
    """Digest what a page shows: plain values, dataclasses, or querysets of `values()`."""
    plain = [list(part) if isinstance(part, QuerySet) else part for part in shown]
    return hashlib.sha256(repr(plain).encode()).hexdigest()[:32]


def require_seen(seen: str | None, *shown: object) -> None:
    """Refuse an act unless `seen`, which its form carried, is still the fingerprint of `shown`."""
    if seen != fingerprint(*shown):
        raise Refusal(CHANGED)


def attempt(
    form: forms.BaseForm, act: Callable[[Cleaned], Any], shown: Callable[[], object] | None = None
) -> Any:
    """Run `act` on a valid form. A refusal becomes the form's error, so what was typed is kept.

    `shown` reads from the database what the page shows. The form then carries its fingerprint, and the act
    runs under the write lock, only if that is still the same.

    Returns None if the form is unbound, invalid or refused, else the act's result (True for none).
    """
    result = _run(form, act, shown) if form.is_valid() else None
    if shown and result is None:
        form.fields["seen"] = forms.CharField(widget=forms.HiddenInput, initial=fingerprint(shown()))
        if CHANGED in form.non_field_errors():  # The page is drawn afresh, and says why.
            form.data = copy(form.data)
            form.data[form.add_prefix("seen")] = form.fields["seen"].initial  # type: ignore[index]
    return result


def _run(form: forms.BaseForm, act: Callable[[Cleaned], Any], shown: Callable[[], object] | None) -> Any:
    try:
        with writing() if shown else nullcontext():
            if shown:
                require_seen(form.data.get(form.add_prefix("seen")), shown())
            result = act(form.cleaned_data)
    except Forbidden:
        raise
    except Refusal as refusal:
        form.add_error(None, reason_for(refusal))
        return None
    return True if result is None else result
