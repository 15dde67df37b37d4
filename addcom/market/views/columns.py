"""Saying what each column of an uploaded sheet is."""

from dataclasses import replace
from typing import Any

from django import forms
from django.http import Http404
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect

from addcom.accounts.access import Request, roles
from addcom.core.errors import Invalid
from addcom.core.forms import Cleaned
from addcom.core.web import bound, form_page
from addcom.market import uploads
from addcom.market.forms import REGION_CHOICES
from addcom.market.ingest import header
from addcom.market.ingest.answers import Answers, ColumnAnswer, remembered_columns
from addcom.market.ingest.columns import Guess, Hints, chosen, guess_columns, matches
from addcom.market.ingest.headings import VALUE, Meaning, Top
from addcom.market.ingest.layouts import OWN_LAYOUTS
from addcom.market.ingest.loading import OPERATORS
from addcom.market.ingest.results import Sketch
from addcom.market.models import Upload
from addcom.market.sheets.text import TopRow
from addcom.market.views.meanings import COLUMN_CHOICES, QUANTITY_CHOICES

MOST_ASKED = 400  # Columns past these keep the meaning that was guessed.
VALUES_SHOWN = 3
CONSTANTS = ("unit", "buyer", "customer", "region", "date")


class ColumnsForm(forms.Form):
    kind = forms.ChoiceField(
        label="Kind of data",
        help_text="Metering for claims is Generation.",
        choices=[("", "Choose one"), *((name, layout.label) for name, layout in OWN_LAYOUTS.items())],
    )
    quantity = forms.ChoiceField(
        label="What the numbers are",
        help_text="For a sheet with a column for each interval, hour, unit or buyer.",
        choices=[("", "The columns or the titles say so"), *QUANTITY_CHOICES],
        required=False,
    )
    unit = forms.CharField(max_length=64, required=False)
    buyer = forms.CharField(max_length=64, required=False)
    customer = forms.CharField(max_length=64, required=False)
    region = forms.ChoiceField(choices=[("", ""), *REGION_CHOICES], required=False)
    date = forms.DateField(widget=forms.DateInput(attrs={"type": "date"}), required=False)
    remember = forms.BooleanField(
        label="Remember this for the next file with these headings",
        help_text="It then holds on this page, in the ingest command, the inbox and the API.",
        required=False,
    )

    def __init__(self, guess: Guess, **options: Any) -> None:
        super().__init__(**options)
        self.guess, top, answer = guess, guess.top, guess.answer
        self.asked = [
            at
            for at, meaning in enumerate(guess.meanings)
            if not meaning.is_for_a_time and (top.headings[at] or top.sample(at))
        ][:MOST_ASKED]
        best = chosen(matches(guess), guess.hints)

        def choice(meaning: Meaning) -> str:
            return replace(meaning, field=best.fields.get(meaning.field, meaning.field)).choice

        for at in self.asked:
            self.fields[f"column_{at}"] = forms.ChoiceField(
                label=top.headings[at] or f"Column {at + 1}", choices=COLUMN_CHOICES, required=False
            )
            self.initial[f"column_{at}"] = choice(guess.meanings[at])
        held = [meaning for meaning in guess.meanings if meaning.says and meaning.field != VALUE]
        if held and len({(one.field, one.measure) for one in held}) == 1:
            self.initial["quantity"] = choice(Meaning(held[0].field, held[0].measure))
        self.initial.update(answer.constants if answer else {}, remember=answer.remember if answer else True)

    def columns(self) -> list[tuple[forms.BoundField, list[str]]]:
        return [(self[f"column_{at}"], self.guess.top.sample(at)[:VALUES_SHOWN]) for at in self.asked]

    def time_headings(self) -> list[str]:
        pairs = zip(self.guess.top.headings, self.guess.meanings, strict=True)
        return [heading for heading, meaning in pairs if meaning.is_for_a_time]

    def constants(self) -> list[forms.BoundField]:
        return [self[name] for name in CONSTANTS]

    def answer(self) -> ColumnAnswer:
        said = self.cleaned_data
        return ColumnAnswer(
            kind=said["kind"],
            meanings=[
                said.get(f"column_{at}", meaning.choice) for at, meaning in enumerate(self.guess.meanings)
            ],
            quantity=said["quantity"],
            constants={name: str(said[name]) for name in CONSTANTS if said[name]},
            remember=said["remember"],
            headings=list(self.guess.top.headings),
        )


def _places(sketch: Sketch) -> dict[str, tuple[str, Top]]:
    """List where the headings could be: each place's name in a link, its label, and the sheet from there."""
    rows = tuple(TopRow(line, tuple(cells)) for line, cells in sketch["rows"])
    places = {}
    for at, row in enumerate(rows[: sketch["at"] + 6]):
        start = ", ".join(filter(None, row.cells))[:40]
        places[f"{at}-1"] = f"Row {row.line}: {start}", Top(rows, at)
        if at and rows[at - 1].line == row.line - 1 or (at, 2) == (sketch["at"], sketch["depth"]):
            places[f"{at}-2"] = f"Rows {rows[at - 1].line} and {row.line}", Top(rows, at, 2)
    return places


@roles(*OPERATORS)
def say_columns(request: Request, pk: int, signature: str) -> HttpResponseBase:
    upload = get_object_or_404(Upload.objects.visible_to(request.user), pk=pk)
    if upload.state != Upload.State.READY:
        return redirect(upload)
    alike = [result for result in upload.results if result.get("signature") == signature]
    sketch = next((result["sketch"] for result in alike if "sketch" in result), None)
    if sketch is None:
        raise Http404
    places = _places(sketch)
    place = request.GET.get("headings", "")
    if place not in places:
        place = f"{sketch['at']}-{sketch['depth']}"
    top = places[place][1]
    said = Answers.from_json(upload.answers)
    minutes, known = int(said.stated.get("minutes", 0)) or None, remembered_columns() | said.columns
    footnotes = tuple(sketch.get("footnotes", ()))
    hints = Hints(minutes, sketch["title"], sketch["has_merged_cells"], footnotes, answers=known)
    kind = next((result["kind"] for result in alike if "kind" in result), "")
    guess = guess_columns(top, replace(hints, metering_kind=kind if kind == "generation" else ""))
    form = ColumnsForm(guess, initial={"kind": guess.answer.kind if guess.answer else kind}, **bound(request))

    def act(_: Cleaned) -> Upload:
        answer = form.answer()
        fault = header.recognise_among([top], replace(hints, answers={top.signature: answer})).fault
        if fault:
            cause = fault.cause.removesuffix(header.ASK).strip()
            raise Invalid(f"{fault.column}: {cause}" if fault.column else cause)
        uploads.say_columns(upload, top.signature, answer, request.user, replacing=signature)
        return upload

    return form_page(
        request,
        form,
        act,
        title="What are the columns?",
        button="Show how it reads",
        back=upload.get_absolute_url(),
        template="market/columns.html",
        upload=upload,
        names=[result["name"] for result in alike],
        places=[(value, label) for value, (label, _) in places.items()],
        place=place,
    )
