"""Which of Addcom's own layouts a sheet's columns add up to. Where they fit none, or two, it is asked."""

from dataclasses import dataclass

from addcom.market.ingest.columns.guessing import NUMERIC, Guess, Hints
from addcom.market.ingest.columns.names import ASIDE, OWN_LAYOUTS, TIME_PARTS, VALUE
from addcom.market.ingest.layouts import Layout
from addcom.market.ingest.notes import shown, some

# In each layout, what else a column of it may be called.
STAND_FOR = {
    "generation": {"mq_mwh": "gesq_mwh"},
    "contracts": {"customer": "buyer", VALUE: "bcq_mwh"},
    "consumption": dict.fromkeys(["consumption", "mq_mwh", VALUE], "gesq_mwh"),
    "snapshots": {VALUE: "sq_mw"},
    "units": {"from_date": "effective_from"},
    "memberships": {"effective_from": "from_date"},
}


@dataclass(frozen=True)
class Match:
    layout: Layout
    fields: dict[str, str]  # The sheet's fields that the layout reads, each with the layout's name for it.
    lacking: tuple[str, ...]

    @property
    def rank(self) -> tuple[int, int]:
        return len(self.fields), -len(self.lacking)

    @property
    def is_related(self) -> bool:
        """Whether it is fair to name this layout in a refusal."""
        has_value = any(name in NUMERIC for name in self.fields.values())
        only_shared = set(self.fields.values()) <= {"unit", "interval_end", "region", "participant"}
        return (len(self.lacking) == 1 or (has_value and len(self.lacking) == 2)) and not only_shared


def has_whole_time(guess: Guess) -> bool:
    fields = guess.fields
    if "date" in fields:
        return not fields.isdisjoint(["time", "hour", "interval", "interval_start", "interval_end"])
    return not fields.isdisjoint(["interval_end", "interval_start"])


def _is_only_about_units(guess: Guess, fields: dict[str, str]) -> bool:
    """A unit and an owner head many a table. Units has nothing else, or says what the units are."""
    if not guess.fields.isdisjoint([*NUMERIC, *TIME_PARTS, "buyer", "customer"]):
        return False
    others = [
        position
        for position, meaning in enumerate(guess.meanings)
        if guess.top.headings[position] and meaning.field not in (*fields, ASIDE)
    ]
    if not others or "capacity_mw" in fields:
        return True
    is_own_name = any(not guess.meanings[position].rank for position in guess.at("technology"))
    has_figures = any(map(guess.top.holds_numbers, others))  # As a fuel report has, beside its "Fuel".
    return "technology" in fields and (is_own_name or not has_figures)


def _match(layout: Layout, guess: Guess) -> Match:
    given = guess.fields - set(TIME_PARTS) | set(guess.named_quantities())
    if guess.at("quantity"):
        given.discard(VALUE)
    if has_whole_time(guess):
        given.add("interval_end")
    columns = {column.header: column for column in layout.columns}
    fields = {name: name for name in given if name in columns}
    for other, name in STAND_FOR.get(layout.name, {}).items():
        if other in given and name not in fields.values() and "po_mw" not in given:
            fields[other] = name
    present = set(fields.values())
    lacking = [name for name, column in columns.items() if not column.optional and name not in present]
    if layout.any_of and present.isdisjoint(layout.any_of):
        lacking.append(f"one of {', '.join(layout.any_of)}")
    if (
        layout.name == "units"
        and not (guess.answer and guess.answer.kind)
        and not _is_only_about_units(guess, fields)
    ):
        return Match(layout, {}, ("a table of units",))
    return Match(layout, fields, tuple(lacking))


def matches(guess: Guess) -> list[Match]:
    """How each layout fits, the best first."""
    chosen = guess.answer.kind if guess.answer else ""
    layouts = [OWN_LAYOUTS[chosen]] if chosen in OWN_LAYOUTS else OWN_LAYOUTS.values()
    return sorted((_match(layout, guess) for layout in layouts), key=lambda match: match.rank, reverse=True)


def could_be_either(found: list[Match]) -> bool:
    """Whether Generation and Forecasts would read the very same columns."""
    best = [match for match in found if match.rank == found[0].rank and not match.lacking]
    return {match.layout.name for match in best} == {"generation", "forecasts"} and (
        best[0].fields.keys() == best[1].fields.keys()
    )


def chosen(found: list[Match], hints: Hints) -> Match:
    best = found[0]
    if not could_be_either(found):
        return best
    kind = "forecasts" if hints.minutes else "generation"
    if "mq_mwh" in best.fields:
        kind = hints.metering_kind or "forecasts"
    return next(match for match in found if match.layout.name == kind)


def _unread_quantity(guess: Guess, match: Match) -> str:
    """A heading such as "GESQ adjusted" may be the column that matters, so it is not passed over."""
    stands_for = STAND_FOR.get(match.layout.name, {})
    absent = {column.header for column in match.layout.columns} - set(match.fields.values())
    for heading, written, meaning in zip(guess.top.headings, guess.top.meanings, guess.meanings, strict=True):
        if written.rest and not meaning.field and stands_for.get(written.field, written.field) in absent:
            return f"Addcom cannot tell whether the column {shown(heading)} is to be read."
    return ""


def why_unclear(guess: Guess, found: list[Match]) -> str:
    """Why no one layout fits. Empty if one does."""
    best, *others = found
    if not best.lacking:
        rivals = [other for other in others if other.rank == best.rank]
        if rivals and not could_be_either(found):
            both = f"{best.layout.label} and {rivals[0].layout.label}"
            return f"The header is ambiguous: it fits both {both}. Put each in a file of its own."
        return _unread_quantity(guess, best)
    lacks = " and ".join(best.lacking)
    if guess.answer and guess.answer.kind and "interval_end" in best.lacking:
        lacks += ". A time can be one column, or a date with a time, or a date with an hour and an interval"
    if guess.answer and guess.answer.kind:
        return f"To be read as {best.layout.label}, it lacks {lacks}."
    if VALUE in guess.fields and has_whole_time(guess) and guess.fields.isdisjoint(["buyer", "customer"]):
        return (
            "The sheet does not say what its numbers are, such as GESQ, IL or BCQ. Name that in a column"
            " “quantity”, or with --quantity."
        )
    tied = [other for other in others if other.rank == best.rank and other.layout.name != "forecasts"]
    if best.is_related and not tied:
        nearest = f"The nearest layout is {best.layout.label}, for which it lacks {lacks}."
        return f"This table is of no known kind. {nearest}"
    unknown = [
        shown(name)
        for name, one in zip(guess.top.headings, guess.meanings, strict=True)
        if name and not one.field
    ]
    about = f" It does not know the columns {some(unknown)}." if unknown else ""
    return f"Addcom cannot tell what kind of table this is.{about}"
