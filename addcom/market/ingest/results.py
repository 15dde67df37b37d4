"""Gathers what an upload's page tells of each file. The upload keeps it, so the page reads no file."""

from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

from addcom.market.ingest import outcomes, preview
from addcom.market.ingest.checking import Checker
from addcom.market.ingest.columns import Guess
from addcom.market.ingest.header import ASK
from addcom.market.ingest.outcomes import Outcome
from addcom.market.sheets.sources import Source

ROWS_SHOWN_FOR = 100  # Files.
ROWS_BELOW_HEADINGS = 12


# Stored as JSON, for market/result.html. Besides those of `of_outcome`, its keys are `effects`, `first_rows`,
# `stops` (each sheet's doubts), `fixed` (the keys of the sheets with a fix taken), `signature` and `sketch`.
Result = dict[str, Any]
Sketch = dict[str, Any]  # The top of a sheet, and where its headings were taken to be.


def of_outcome(outcome: Outcome, registered: set[str]) -> Result:
    record = outcome.record
    result: Result = {"name": outcome.name, "status": outcome.status, "message": outcome.message}
    result["import"] = record.pk if record else None
    if record and outcome.status == "loaded":
        result["sha256"], result["kind"] = record.sha256, record.kind
        result["summary"] = outcomes.summary(record)
        result["warnings"] = outcomes.warnings(record, registered)
    return result


def _sketch(guess: Guess) -> Sketch:
    top = guess.top
    return {
        "rows": [(row.line, list(row.cells)) for row in top.rows[: top.at + 1 + ROWS_BELOW_HEADINGS]],
        "at": top.at,
        "depth": top.depth,
        "title": guess.hints.sheet_title,
        "has_merged_cells": guess.hints.has_merged_cells,
        "footnotes": guess.hints.footnotes,
    }


def not_loadable(outcome: Outcome) -> Result:
    result = of_outcome(outcome, set())
    result["signature"] = outcome.signature
    result["message"] = outcome.message.replace(f" {ASK}", "")  # The page has a button for that.
    result["stops"] = [
        {"key": sheet.key, "title": sheet.sheet.title, "doubts": list(map(asdict, sheet.doubts))}
        for sheet in outcome.doubted
    ]
    result["fixed"] = [sheet.key for sheet in outcome.doubted if sheet.fixes]
    return result


def foreseen(checker: Checker, sources: Iterable[Source]) -> list[Result]:
    """Say what loading these files would do, each after those before it. Nothing is stored."""
    left_out, segments = checker.check(sources)
    results = list(map(not_loadable, left_out))
    registered = outcomes.registered_units().union(*(preview.registered_by(one) for one in segments))
    for number, segment in enumerate(segments):
        shown = preview.first_rows(segment) if len(results) < ROWS_SHOWN_FOR else []
        for part, effects in enumerate(preview.compare(segment, segments[:number])):
            sheet = segment.imports[part]
            result = of_outcome(Outcome(sheet.record.name, "loaded", record=sheet.record), registered)
            result["effects"], result["signature"] = effects, sheet.signature
            result["fixed"] = [sheet.key] if sheet.fixes else []
            if shown and len(results) < ROWS_SHOWN_FOR:
                result["first_rows"] = shown[part]
            results.append(result)
    unsketched = dict(checker.guesses)
    for result in results:
        if result["signature"] in unsketched:
            result["sketch"] = _sketch(unsketched.pop(result["signature"]))
        elif result["signature"] not in checker.guesses:
            result["signature"] = ""
    return results


def can_be_answered(result: Result) -> bool:
    """Tell whether a refused file might load once a person has said more."""
    return result["status"] == "refused" and bool(result.get("stops") or result.get("signature"))


def count_files(results: list[Result], status: str) -> int:
    """Count the files with a status. The sheets of a workbook are one."""
    alike = [result for result in results if result["status"] == status]
    sheets = [result["sha256"] for result in alike if ", sheet " in result["name"] and "sha256" in result]
    return len(alike) - len(sheets) + len(set(sheets))
