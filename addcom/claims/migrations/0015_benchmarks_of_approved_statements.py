from decimal import Decimal

from django.db import migrations

from addcom.core.shapes import from_json, to_json
from addcom.claims.rules import benchmark, line_cuts
from addcom.claims.rules.statement import Figures


def set_benchmarks(apps, schema_editor):
    """Give each unit the benchmark of its first approved statement, as that was allowed."""
    Benchmark, Version = (apps.get_model("claims", name) for name in ("Benchmark", "StatementVersion"))
    approvals = apps.get_model("claims", "Award").objects.filter(kind="approval", valuation__isnull=False)
    done = set()
    for award in approvals.order_by("approved_at", "pk").select_related("valuation").iterator():
        used = {own.get("version_id") for own in award.valuation.stored_working["units"]}
        for costs in award.valuation.stored_basis["statements"]:
            if costs["version_id"] not in used or done >= set(costs["units"]):
                continue
            figures = from_json(Figures, Version.objects.get(pk=costs["version_id"]).content)
            loaded, cuts = Decimal(costs["loaded_mwh"]), from_json(list[line_cuts.LineCut], costs["cuts"])
            allowed = line_cuts.amounts_allowed(line_cuts.lowered(figures, cuts, loaded))
            for unit in sorted(set(costs["units"]) - done):
                standard = benchmark.standard_from(figures, unit, loaded, allowed)
                Benchmark.objects.create(
                    unit=unit,
                    content=to_json(benchmark.Standard, standard),
                    version_id=costs["version_id"],
                    set_at=award.approved_at,
                )
                done.add(unit)


class Migration(migrations.Migration):
    dependencies = [("claims", "0014_benchmarks_and_acceptances")]

    operations = [migrations.RunPython(set_benchmarks, migrations.RunPython.noop)]
