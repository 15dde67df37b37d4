"""What a report says, and its PDF and workbook. All three are drawn from the report's stored parts."""

import io
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from django.conf import settings

from addcom.compliance.models import Report
from addcom.compliance.rules.accuracy import APPLIES, THIN_BELOW, Standard, printed
from addcom.compliance.rules.score import RESULTS, Score
from addcom.core import exports, pdf, shapes
from addcom.core.manila import long_date, stamp

METHOD = (
    "An interval's error is the gap between projected and metered energy, as a share of installed capacity. "
    "MAPE is the mean of a unit's errors and Perc95 their 95th percentile, by the NIST method. A unit passes "
    "if both are below its standard at nine decimals; equal fails. Excluded and missing intervals are left "
    f"out. A result is on thin data if under {THIN_BELOW}% of the intervals due have data, or if more were "
    "excluded than scored; that threshold is not the manual's."
)
THIN_DATA = "A unit that fails on thin data is not called liable to sanction."


@dataclass(frozen=True)
class Part:
    """One year of a report, from its first day to `last_day`."""

    year: int
    first_day: date
    last_day: date
    year_over: bool
    in_transition: bool
    transitions: list[str]  # Those that cover any of its days.
    basis: str
    scores: list[Score]
    spares_thin: bool = False  # The first reports called a unit liable however thin its data was.

    def sanction(self, score: Score) -> str:
        return score.sanction(
            year_over=self.year_over, in_transition=self.in_transition, spare_thin=self.spares_thin
        )


def tally(scores: list[Score]) -> dict[str, int]:
    counts = {result: sum(score.result == result for score in scores) for result in RESULTS}
    return {**counts, "thin": sum(score.thin and score.result == "pass" for score in scores)}


def contents(report: Report) -> dict[str, Any]:
    """Give the context of a report's templates. `would` is a result under the standards that it proposes."""
    proposed = shapes.from_json(dict[str, Standard], report.proposed)
    parts = shapes.from_json(list[Part], report.parts)

    def line(part: Part, score: Score) -> dict[str, object]:
        would = RESULTS[proposed[score.technology].result(score.mape, score.perc95)] if proposed else ""
        return {"score": score, "sanction": part.sanction(score), "would": would}

    return {
        "report": report,
        "chapters": [
            {"part": part, "tally": tally(part.scores), "lines": [line(part, score) for score in part.scores]}
            for part in parts
        ],
        "proposed": proposed,
        "applies": APPLIES,
        "method": f"{METHOD} {THIN_DATA}" if any(part.spares_thin for part in parts) else METHOD,
    }


def as_pdf(report: Report) -> bytes:
    return pdf.render("pdf/compliance_report.html", contents(report))


def _cells(score: Score, sanction: str, would: str) -> dict[str, str | int | Decimal | None]:
    return {
        "Unit": score.unit,
        "Participant": score.participant,
        "Technology": score.technology,
        "Scored": score.scored,
        "Excluded": score.excluded,
        "Missing": score.missing,
        "Coverage (%)": score.coverage,
        "MAPE (%)": printed(score.mape),
        "MAPE standard (%)": score.standard.mape,
        "Perc95 (%)": printed(score.perc95),
        "Perc95 standard (%)": score.standard.perc95,
        "Result": score.verdict,
        "Sanction": sanction,
        **({"Under the proposal": would} if would else {}),
    }


def as_xlsx(report: Report) -> bytes:
    shown, target = contents(report), io.BytesIO()
    about = [
        ("Report", f"Forecast accuracy: {report}"),
        ("Reference", f"{report.reference}, version {report.version} ({report.clause})"),
        ("Issued", stamp(report.issued_at) if report.issued_at else "Draft: not issued"),
        ("Trading days", f"{long_date(report.first_day)} to {long_date(report.last_day)}"),
        *([("Demo", "All data is made up")] if settings.DEMO else []),
        ("Rules", APPLIES),
        ("Method", shown["method"]),
        *([("Remarks", report.remarks)] if report.remarks else []),
        *(
            (f"Proposed, {name}", f"MAPE under {standard.mape}%, Perc95 under {standard.perc95}%")
            for name, standard in shown["proposed"].items()
        ),
    ]
    with exports.new_workbook(target) as workbook:
        for chapter in shown["chapters"]:
            rows = [_cells(**line) for line in chapter["lines"]]
            header = list(rows[0]) if rows else ["No must-dispatch unit is registered"]
            exports.add_sheet(workbook, str(chapter["part"].year), header, (list(r.values()) for r in rows))
        exports.add_sheet(workbook, "About", ["Item", "Value"], about)
    return target.getvalue()


WRITERS = {"pdf": as_pdf, "xlsx": as_xlsx}
