"""Give each unit the benchmark of its first approved statement, as that was allowed."""

from decimal import Decimal
from fractions import Fraction

from django.db import migrations


def bare(text):
    return "".join(filter(str.isalnum, text.casefold()))


def lines_of(fuel):
    yield "opening", f"opening:{bare(fuel['name'])}", fuel["opening"]
    for own in fuel["purchases"]:
        number = bare(own["invoice"])
        yield "purchase", f"invoice:{bare(own['supplier'])}/{number.lstrip('0') or number}", own


def is_refused(kind, key, line, cuts):
    """A cut to nothing takes a line's quantity out, also if the line has been renamed since."""
    return any(
        cut["line"] == key
        or (cut["kind"] == kind and key not in cut["known"] and Decimal(cut["claimed"]) == Decimal(line["amount"]))
        for cut in cuts
        if not Decimal(cut["allowed"])
    )


def burns(figures, costs):
    energy = max(Fraction(figures["energy_mwh"]), Fraction(costs["loaded_mwh"]))
    for fuel in figures["fuels"]:
        lines = list(lines_of(fuel))
        available = sum(Fraction(line["quantity"]) for _, _, line in lines)
        kept = sum(Fraction(own[2]["quantity"]) for own in lines if not is_refused(*own, costs["cuts"]))
        burned = available - Fraction(fuel["closing_quantity"])
        if energy and burned and kept:
            per_mwh = burned / energy * kept / available
            yield {"name": fuel["name"], "measure": fuel["measure"], "per_mwh": str(per_mwh)}


def standard(figures, costs, unit):
    dearest_last = sorted(costs["starts"], key=lambda pair: Decimal(pair[1]))
    starts = {own["kind"]: allowed for own, allowed in dearest_last if own["unit"] == unit and Decimal(allowed)}
    return {"fuels": list(burns(figures, costs)), "vom": costs["allowed_rates"]["vom"], "starts": starts}


def set_benchmarks(apps, schema_editor):
    Benchmark, Version = (apps.get_model("claims", name) for name in ("Benchmark", "StatementVersion"))
    approvals = apps.get_model("claims", "Award").objects.filter(kind="approval", valuation__isnull=False)
    done = set()
    for award in approvals.order_by("approved_at", "pk").select_related("valuation").iterator():
        used = {own.get("version_id") for own in award.valuation.stored_working["units"]}
        for costs in award.valuation.stored_basis["statements"]:
            if costs["version_id"] not in used or done >= set(costs["units"]):
                continue
            version = Version.objects.get(pk=costs["version_id"])
            for unit in sorted(set(costs["units"]) - done):
                content = standard(version.content, costs, unit)
                Benchmark.objects.create(unit=unit, content=content, version=version, set_at=award.approved_at)
                done.add(unit)


class Migration(migrations.Migration):
    dependencies = [("claims", "0014_benchmarks_and_acceptances")]

    operations = [migrations.RunPython(set_benchmarks, migrations.RunPython.noop)]
