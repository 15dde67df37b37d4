"""The rule of `rules.quantity.assess` as SQL, for many intervals at once. A property test holds them equal.

It is exact: inputs become whole billionths, results whole millionths, and each quotient is rounded once.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from math import lcm
from pathlib import Path
from typing import TypedDict

from addcom.claims.rules.quantity import EXACT, INPUT_NAMES, LEVELS, NOT_ADJUSTED, Terms
from addcom.claims.services.calculation.inputs import GATHERING, NAMES
from addcom.market import store
from addcom.market.store import engine

BILLION = 10**9
PLACES = 9
MANY_INTERVALS = 10_000


class WholeTerms(TypedDict):
    """The deviation allowed is `least` / `per` billionths of a MWh, or `share` / `per` of SG if more."""

    formula: int  # Its place in LEVELS.
    least: int
    share: int
    per: int


def whole_terms(terms: Terms) -> WholeTerms:
    least, share = Fraction(terms.deviation_mwh) * BILLION, Fraction(terms.deviation_percent) / 100
    per = lcm(least.denominator, share.denominator)
    return WholeTerms(
        formula=list(LEVELS).index(terms.formula), least=int(least * per), share=int(share * per), per=per
    )


def _billionths(value: str) -> str:
    """In two parts, because scaling the whole DECIMAL needs 128 bits, which is many times slower."""
    rest = f"({value}::DECIMAL(17, 9) - {value}::INTEGER::DECIMAL(17, 9))"
    return f"{value}::BIGINT * {BILLION} + ({rest} * {BILLION}::DECIMAL(10, 0))::BIGINT"


def _rounded(over: str, under: str) -> str:
    """Billionths as a fraction with a positive denominator, to millionths. A half goes away from zero."""
    return f"(({over}) + sign({over}) * ({under}) * 500) // (({under}) * 1000)"


def _by_formula(level: int, template: str) -> str:
    """The template filled with the name of the first or second level of each row's formula."""
    cases = [
        f"WHEN {number} THEN {template.format(name=levels[level], words=INPUT_NAMES[levels[level]])}"
        for number, levels in enumerate(LEVELS.values())
        if levels
    ]
    return f"CASE formula {' '.join(cases)} END"


def _figures(over: str, under: str) -> dict[str, str]:
    """BSM 10.3.2, where SG is `over` / `under`."""
    margin = f"greatest(least * {under}, share * {over})"
    return {
        "sg": _rounded(over, under),
        "allowed": _rounded(margin, f"per * {under}"),
        "is_capped": f"gesq_n * {under} * per > {over} * per + {margin}",
        "capped_acq": _rounded(f"greatest({over} - deducted * {under}, 0)", under),
    }


def _trimmed(name: str, *, for_many: bool) -> str:
    """An input as text, with no trailing zero. Counting the zeros is slower to plan, and quicker to run."""
    if not for_many:
        return f"rtrim(rtrim({name}::VARCHAR, '0'), '.')"
    cases = [
        f"WHEN {name}_n % {10**zeros} = 0 THEN -{zeros + (zeros == PLACES)}" for zeros in range(PLACES, 0, -1)
    ]
    return f"left({name}::VARCHAR, CASE {' '.join(cases)} ELSE 99 END)"


# BSM 10.3.3, and 10.3.4 for a unit that is scheduled away from its node. Only that needs 128 bits.
PLAIN = _figures("levels", "24")
ADJUSTED = _figures("(levels::HUGEINT * nodes_n * sign(scheduling_n))", "(24::HUGEINT * abs(scheduling_n))")
FIGURES = ", ".join(
    f"""CASE WHEN NOT is_scheduled THEN NULL
             WHEN remote AND scheduling_n <> 0 THEN ({ADJUSTED[name]})::BIGINT
             ELSE ({PLAIN[name]})::BIGINT END AS {name}"""
    for name in PLAIN
)
LACKING = f"""concat_ws('; ',
    if(gesq IS NULL, '{INPUT_NAMES["gesq"]}', NULL),
    {_by_formula(0, "if({name} IS NULL, '{words}', NULL)")},
    {_by_formula(1, "if({name} IS NULL, '{words}', NULL)")},
    if(lacks_snapshot, '{INPUT_NAMES["snapshot"]}', NULL),
    if(price IS NULL, '{INPUT_NAMES["price"]}', NULL))"""
UNSCHEDULED = ", ".join(str(number) for number, levels in enumerate(LEVELS.values()) if not levels)

SUMMED = ("bcq", "nodes", "scheduling")  # These inputs are sums, so their DECIMAL is wider than the rest.
# The table `spans` has a row for each unit and run, with the fields of WholeTerms.
GIVEN = f"""(
    {GATHERING.format(spans="spans")}
    SELECT lagged.* EXCLUDE (unit, system, first)
               REPLACE ({", ".join(f"{name}::DECIMAL(18, 9) AS {name}" for name in SUMMED)}),
           quoted, spans.system <> '' AS remote, formula, least, share, per
    FROM lagged JOIN spans USING (span)
)"""
ASSESSED = f"""
    SELECT * EXCLUDE (capped_acq),
        CASE WHEN NOT is_known THEN NULL WHEN is_capped = 1 THEN capped_acq
             ELSE (greatest(gesq_n - deducted, 0) + 500) // 1000 END AS acq,
        CASE WHEN NOT is_known OR price IS NULL THEN {LACKING} END AS missing
    FROM (
        SELECT *, {FIGURES}, gesq IS NOT NULL AND (is_scheduled OR NOT has_levels) AS is_known FROM (
            SELECT *, formula NOT IN ({UNSCHEDULED}) AS has_levels,
                {_by_formula(0, "{name}_n")} + {_by_formula(1, "{name}_n")} AS levels,
                has_levels AND remote AND (nodes IS NULL OR scheduling IS NULL) AS lacks_snapshot,
                levels IS NOT NULL AND NOT lacks_snapshot AS is_scheduled,
                coalesce(bcq_n, 0) + coalesce(asie_n, 0) AS deducted
            FROM (SELECT *, {", ".join(f"{_billionths(name)} AS {name}_n" for name in NAMES)} FROM {GIVEN})
        )
    )"""
SOURCES = [f"if({name} IS NULL, NULL, {name}_src)" for name in NAMES]
COMMA = ", ',', "


def _assess_query(*, for_many: bool) -> str:
    """Its `line` is a row of the worksheet's file, in the order of `worksheet.COLUMNS`."""
    cells = [
        "quoted",
        "strftime(make_timestamp(slot * 300000000::BIGINT), '%Y-%m-%d %H:%M')",
        "if(remote, 'yes', NULL)",
        *(_trimmed(name, for_many=for_many) for name in NAMES),
        "sg::DECIMAL(18, 0) * 0.000001",
        "allowed::DECIMAL(18, 0) * 0.000001",
        "CASE WHEN NOT is_known THEN NULL WHEN is_capped = 1 THEN 'SG' ELSE 'GESQ' END",
        "acq::DECIMAL(18, 0) * 0.000001",
        "missing",
        f"if(is_scheduled AND remote AND scheduling_n = 0, $${NOT_ADJUSTED}$$, NULL)",
        "sources",
    ]
    return f"""
        CREATE TEMP TABLE assessed AS
        SELECT span, slot, gesq_n AS gesq, acq, price_n AS price, missing, sources,
               concat({COMMA.join(cells)}) AS line
        FROM (SELECT *, concat({COMMA.join(SOURCES)}) AS sources FROM ({ASSESSED}))"""


SUMS = """
    SELECT span, count(*), if(count(gesq) = count(*), sum(gesq), NULL),
           if(count(acq) = count(*), sum(acq), NULL),
           if(count(missing) = 0, sum(acq::HUGEINT * price), NULL)
    FROM assessed GROUP BY span"""
CITED = "SELECT DISTINCT span, sources FROM assessed"
GAPS = """
    SELECT span, missing, min(slot), max(slot) FROM (
        SELECT span, missing, slot, slot - row_number() OVER (PARTITION BY span, missing ORDER BY slot) AS run
        FROM assessed WHERE missing IS NOT NULL
    ) GROUP BY span, missing, run"""
LINES = "SELECT line FROM assessed ORDER BY span, slot"
SPAN_SHAPE = {
    **dict.fromkeys(["unit", "quoted", "system"], "VARCHAR"),
    **dict.fromkeys(["span", "first", "last", "formula"], "INTEGER"),
    **dict.fromkeys(["least", "share", "per"], "BIGINT"),
}


@dataclass
class SpanResult:
    """What one unit's run of intervals comes to. A sum is None if an interval lacks what it needs."""

    intervals: int
    gesq: Decimal | None
    acq: Decimal | None
    earned: Decimal | None
    sources: set[int] = field(default_factory=set)
    gaps: list[tuple[str, int, int]] = field(default_factory=list)  # What is missing, from and to a slot.


def quoted(unit: str) -> str:
    return '"' + unit.replace('"', '""') + '"'


def _decimal(whole: int | None, places: int, least_places: int) -> Decimal | None:
    if whole is None:
        return None
    while places > least_places and whole % 10 == 0:
        whole, places = whole // 10, places - 1
    return Decimal(whole).scaleb(-places, EXACT)


def assess(
    reader: store.Reader, jobs: Sequence[tuple[str, int, int, Terms]], systems: list[str], path: Path
) -> list[SpanResult]:
    """A result for each job. Their intervals' lines are written to `path`, in order.

    The views of the inputs must be defined. DuckDB raises if a number does not fit.
    """
    whole = {terms: whole_terms(terms) for terms in {job[3] for job in jobs}}
    spans = [
        {
            "span": span,
            "unit": unit,
            "quoted": quoted(unit),
            "system": systems[span],
            "first": first,
            "last": last,
            **whole[terms],
        }
        for span, (unit, first, last, terms) in enumerate(jobs)
    ]
    listed = engine.define(reader.connection, "span_rows", spans, [SPAN_SHAPE])
    reader.sql(f"CREATE TEMP TABLE spans AS SELECT unnest({listed}, recursive := true)")
    reader.sql(_assess_query(for_many=sum(job[2] - job[1] + 1 for job in jobs) >= MANY_INTERVALS))
    results = {
        span: SpanResult(count, _decimal(gesq, 9, 0), _decimal(acq, 6, 6), _decimal(earned, 15, 6))
        for span, count, gesq, acq, earned in reader.sql(SUMS).fetchall()
    }
    for span, sources in reader.sql(CITED).fetchall():
        results[span].sources.update(map(int, sources.replace(",", " ").split()))
    for span, missing, first, last in reader.sql(GAPS).fetchall():
        results[span].gaps.append((missing, first, last))
    reader.sql(
        f"COPY ({LINES}) TO $path (FORMAT csv, HEADER false, QUOTE '', ESCAPE '')", {"path": str(path)}
    )
    return [results[span] for span in range(len(jobs))]
