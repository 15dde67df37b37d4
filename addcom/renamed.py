"""Released import paths that have since moved or been renamed, and the importer that keeps them working.

Addcom's own code uses only the new names. To move or rename something public, add a row to `RENAMED`.
"""

import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

# "old.module": "new.module", or "old.module:old_name": "new.module:new_name".
RENAMED = {
    "addcom.claims.services.entitlements": "addcom.claims.services.entitlements.finding",
    "addcom.claims.services.open_events": "addcom.claims.services.entitlements.open_events",
    "addcom.claims.services.estimate": "addcom.claims.services.entitlements.estimates",
    "addcom.claims.services.discrepancies": "addcom.claims.services.entitlements.discrepancies",
    "addcom.claims.services.units": "addcom.claims.services.entitlements.ownership",
    "addcom.claims.services.refresh": "addcom.claims.services.entitlements.new_data",
    "addcom.claims.services.filing": "addcom.claims.services.filing.new_claims",
    "addcom.claims.services.documents": "addcom.claims.services.filing.documents",
    "addcom.claims.services.placing": "addcom.claims.services.filing.hierarchy",
    "addcom.claims.services.moving": "addcom.claims.services.filing.splitting",
    "addcom.claims.services.contents": "addcom.claims.services.filing.claim_spans",
    "addcom.claims.services.evidence": "addcom.claims.services.filing.completeness",
    "addcom.claims.services.costs": "addcom.claims.services.costs.totals",
    "addcom.claims.services.calculation": "addcom.claims.services.calculation.figures",
    "addcom.claims.services.inputs": "addcom.claims.services.calculation.inputs",
    "addcom.claims.services.worksheet": "addcom.claims.services.calculation.worksheet",
    "addcom.claims.services.explain": "addcom.claims.services.calculation.working",
    "addcom.claims.services.checks": "addcom.claims.services.calculation.verification",
    "addcom.claims.services.door": "addcom.claims.services.workflow.guard",
    "addcom.claims.services.actions": "addcom.claims.services.workflow.actions",
    "addcom.claims.services.decisions": "addcom.claims.services.workflow.decisions",
    "addcom.claims.services.disputes": "addcom.claims.services.workflow.disputes",
    "addcom.claims.services.casework": "addcom.claims.services.workflow.casework",
    "addcom.claims.services.settlement": "addcom.claims.services.workflow.settlement",
    "addcom.claims.services.expiry": "addcom.claims.services.deadlines.expiry",
    "addcom.claims.services.reminders": "addcom.claims.services.deadlines.reminders",
    "addcom.claims.services.reinstatement": "addcom.claims.services.deadlines.reinstatement",
    "addcom.claims.services.rule_changes": "addcom.claims.services.deadlines.rule_changes",
    "addcom.claims.services.papers": "addcom.claims.services.exports.claim_notices",
    "addcom.claims.services.workbook": "addcom.claims.services.exports.workbook",
    "addcom.claims.services.dossier": "addcom.claims.services.exports.dossier",
    "addcom.claims.services.summary": "addcom.claims.services.exports.summary",
    "addcom.ops.witness": "addcom.ops.audit_hashes",
    "addcom.claims.services.entitlements:recount": "addcom.claims.services.entitlements.recounting:recount",
    "addcom.claims.services.door:changing": "addcom.claims.services.workflow.guard:lock_claim",
    "addcom.claims.services.placing:place": "addcom.claims.services.filing.hierarchy:resolve_hierarchy",
    "addcom.claims.services.placing:Wanted": "addcom.claims.services.filing.hierarchy:ClaimedRun",
    "addcom.claims.services.placing:wanted_in": "addcom.claims.services.filing.hierarchy:runs_claimed_in",
    "addcom.claims.services.moving:move": "addcom.claims.services.filing.splitting:split_claim",
    "addcom.claims.services.moving:resolve": "addcom.claims.services.filing.splitting:apply_new_data",
    "addcom.claims.services.contents:exchange": "addcom.claims.services.filing.claim_spans:replace_spans",
    "addcom.claims.services.contents:tally": "addcom.claims.services.filing.claim_spans:describe_spans",
    "addcom.claims.services.settlement:follow": "addcom.claims.services.workflow.settlement:record_billing_state",
    "addcom.claims.services.reinstatement:follow_events": "addcom.claims.services.deadlines.reinstatement:update_waived_deadlines",
    "addcom.claims.services.expiry:note_unfiled": "addcom.claims.services.entitlements.never_filed:note_unfiled",
    "addcom.claims.models:Paper": "addcom.claims.models:ClaimNotice",
    "addcom.claims.models.records:Paper": "addcom.claims.models.records:ClaimNotice",
    "addcom.compliance.views.charts:Spec": "addcom.core.charts:ChartSpec",
    "addcom.compliance.urls:Paper": "addcom.compliance.urls:ReportFormat",
    "addcom.claims.hooks": "addcom.claims.hooks.menu",
    "addcom.claims.hooks:deadlines": "addcom.claims.services.deadlines.reminders:deadlines",
    "addcom.claims.hooks:verify": "addcom.claims.services.calculation.verification:faults",
    "addcom.claims.hooks:sweep": "addcom.claims.hooks.due_dates:sweep",
    "addcom.claims.tasks": "addcom.claims.tasks.calculation",
    "addcom.claims.tasks:sweep": "addcom.claims.tasks.deadlines:sweep",
    "addcom.claims.api": "addcom.claims.api.claims",
    "addcom.market.ingest.sources": "addcom.market.ingest.containers.sources",
    "addcom.market.ingest.archives": "addcom.market.ingest.containers.archives",
    "addcom.market.ingest.text": "addcom.market.ingest.containers.text",
    "addcom.market.ingest.workbook": "addcom.market.ingest.containers.workbook",
    "addcom.market.ingest.headers": "addcom.market.ingest.columns.headers",
    "addcom.market.ingest.cells": "addcom.market.ingest.values.cells",
    "addcom.market.ingest.numbers": "addcom.market.ingest.values.numbers",
    "addcom.market.ingest.times": "addcom.market.ingest.values.times",
    "addcom.market.ingest.style": "addcom.market.ingest.values.conventions",
    "addcom.market.ingest.careful": "addcom.market.ingest.readers.row_by_row",
    "addcom.market.ingest.fast": "addcom.market.ingest.readers.bulk",
    "addcom.market.ingest.plans": "addcom.market.ingest.readers.bulk_plans",
    "addcom.market.ingest.staging": "addcom.market.ingest.readers.staging",
    "addcom.market.ingest.steps": "addcom.market.ingest.intervals.forecasts",
    "addcom.compliance.services.papers": "addcom.compliance.services.reports.report_files",
    "addcom.compliance.services.reports": "addcom.compliance.services.reports.issuing",
    "addcom.compliance.services.duties": "addcom.compliance.services.reports.duties",
    "addcom.compliance.services.scoring": "addcom.compliance.services.scoring.totals",
    "addcom.compliance.services.fleet": "addcom.compliance.services.scoring.fleet",
    "addcom.compliance.services.intervals": "addcom.compliance.services.scoring.intervals",
    "addcom.compliance.services.exclusions": "addcom.compliance.services.scoring.exclusions",
    "addcom.compliance.services.results": "addcom.compliance.services.scoring.results",
    "addcom.compliance.services.detail": "addcom.compliance.services.scoring.detail",
    "addcom.compliance.services.warnings": "addcom.compliance.services.scoring.warnings",
    "addcom.compliance.services.intervals:UNNESTED": "addcom.compliance.services.scoring.forecasts:RECONCILED",
    "addcom.ops.arguments": "addcom.ops.serving.arguments",
    "addcom.ops.background": "addcom.ops.serving.background",
    "addcom.ops.liveness": "addcom.ops.serving.liveness",
    "addcom.ops.supervisor": "addcom.ops.serving.supervisor",
    "addcom.ops.web_server": "addcom.ops.serving.web_server",
    "addcom.ops.status": "addcom.ops.monitoring.status",
    "addcom.ops.tables": "addcom.ops.monitoring.tables",
    "addcom.ops.watchdog": "addcom.ops.monitoring.watchdog",
    "addcom.claims.services.decisions:strike": "addcom.claims.services.workflow.deductions:strike",
    "addcom.claims.services.costs:lower": "addcom.claims.services.workflow.deductions:lower",
    "addcom.claims.services.decisions:regions_of": "addcom.claims.services.workflow.awards:regions_of",
    "addcom.claims.services.calculation:compare": "addcom.claims.services.calculation.revisions:compare",
    "addcom.claims.tasks:print_paper": "addcom.claims.services.exports.claim_notices:print_paper",
    "addcom.claims.models.claim:step": "addcom.claims.models.transitions:step",
    "addcom.claims.services.decisions:SECOND_APPROVAL": "addcom.claims.services.workflow.four_eyes:SECOND_APPROVAL",
    "addcom.claims.services.decisions:second_approval_limit": "addcom.claims.services.workflow.four_eyes:second_approval_limit",
    "addcom.claims.services.decisions:set_second_approval_limit": "addcom.claims.services.workflow.four_eyes:set_second_approval_limit",
    "addcom.claims.services.decisions:endorser": "addcom.claims.services.workflow.four_eyes:endorser",
    "addcom.claims.models.claim:CLAIMANT": "addcom.claims.rules.actions:CLAIMANT",
    "addcom.claims.models.claim:STAFF": "addcom.claims.rules.actions:STAFF",
    "addcom.claims.models.claim:ADMIN": "addcom.claims.rules.actions:ADMIN",
    "addcom.claims.views.acts:REUSABLE": "addcom.claims.views.document_forms:REUSABLE",
    "addcom.claims.views.acts:upload": "addcom.claims.views.document_forms:upload",
    "addcom.claims.views.acts:replace": "addcom.claims.views.document_forms:replace",
    "addcom.claims.views.acts:reuse": "addcom.claims.views.document_forms:reuse",
    "addcom.claims.views.acts:enter_costs": "addcom.claims.views.totals:enter_costs",
    "addcom.claims.views.acts:spread_costs": "addcom.claims.views.totals:spread_costs",
    "addcom.claims.views.acts:SPANS_SHOWN": "addcom.claims.views.deductions:SPANS_SHOWN",
    "addcom.claims.views.acts:lower": "addcom.claims.views.deductions:lower",
    "addcom.claims.views.acts:strike": "addcom.claims.views.deductions:strike",
    "addcom.claims.forms.casework:LowerForm": "addcom.claims.forms.deductions:LowerForm",
    "addcom.claims.forms.casework:StrikeForm": "addcom.claims.forms.deductions:StrikeForm",
    "addcom.claims.services.costs.serving:link_documents": (
        "addcom.claims.services.costs.document_links:link_documents"
    ),
    "addcom.claims.services.filing.new_claims:PLANS_WITHOUT_THE_LOCK": (
        "addcom.claims.services.filing.storing:PLANS_WITHOUT_THE_LOCK"
    ),
    "addcom.accounts.adapter": "addcom.accounts.sign_in.adapter",
    "addcom.accounts.passwords": "addcom.accounts.sign_in.passwords",
    "addcom.accounts.receivers": "addcom.accounts.sign_in.receivers",
    "addcom.accounts.second_factor": "addcom.accounts.sign_in.second_factor",
    "addcom.billing.services.backlog": "addcom.billing.services.periods.backlog",
    "addcom.billing.services.inputs": "addcom.billing.services.periods.inputs",
    "addcom.billing.services.planning": "addcom.billing.services.periods.planning",
    "addcom.billing.services.preview": "addcom.billing.services.periods.preview",
    "addcom.billing.services.issuing": "addcom.billing.services.periods.issuing",
    "addcom.billing.services.payments": "addcom.billing.services.collection.payments",
    "addcom.billing.services.payment_file": "addcom.billing.services.collection.payment_file",
    "addcom.billing.services.corrections": "addcom.billing.services.amendments.corrections",
    "addcom.billing.services.checks": "addcom.billing.services.books.verification",
    "addcom.billing.services.ledger": "addcom.billing.services.books.ledger",
    "addcom.billing.services.outlook": "addcom.billing.services.books.outlook",
    "addcom.billing.services.ledger:insert": "addcom.core.bulk:insert",
    "addcom.billing.services.ledger:follow": "addcom.billing.services.books.positions:update_claim_states",
    "addcom.billing.services.planning:later_instalments": "addcom.billing.services.periods.schedules:later_instalments",
    "addcom.billing.services.payments:LINE_ORDER": "addcom.billing.services.collection.allocations:LINE_ORDER",
    "addcom.billing.services.papers": "addcom.billing.services.exports.statement_files",
    "addcom.claims.services.actions:Act": "addcom.claims.services.workflow.performers:Performer",
    "addcom.market.ingest.plausibility.bounds:impossible_forecast": "addcom.market.rules.reach:impossible_forecast",
    "addcom.market.ingest.plausibility.comparisons:metering_against_projections": "addcom.market.ingest.plausibility.projections:metering_against_projections",
    "addcom.market.ingest.plausibility.projections:other_scales": "addcom.market.ingest.plausibility.projections:metering_against_projections",
    "addcom.market.ingest.readers.row_by_row:MIDNIGHT": "addcom.market.ingest.readers.midnights:MIDNIGHT",
    "addcom.market.ingest.plausibility.comparisons:longer_rows": "addcom.market.ingest.plausibility.lengths:longer_rows",
    "addcom.market.ingest.plausibility.comparisons:length_doubt": "addcom.market.ingest.plausibility.lengths:length_doubt",
    "addcom.market.ingest.plausibility.comparisons:QUARTERS_OF_SALES": "addcom.market.ingest.plausibility.lengths:QUARTERS_OF_SALES",
    "addcom.market.ingest.plausibility.comparisons:consumption_against_itself": "addcom.market.ingest.plausibility.consumption:against_itself",
    "addcom.claims.views.claim:ROWS": "addcom.claims.views.intervals:ROWS",
    "addcom.claims.views.claim:INPUT_TERMS": "addcom.claims.views.intervals:INPUT_TERMS",
    "addcom.claims.views.claim:interval_rows": "addcom.claims.views.intervals:interval_rows",
    "addcom.claims.views.claim:instructions": "addcom.claims.views.intervals:instructions",
}


def _names_by_module() -> dict[str, dict[str, str]]:
    """The old names that each module answers to: its own, and those of the module that it replaced."""
    names: dict[str, dict[str, str]] = {}
    for old, new in RENAMED.items():
        module, _, name = old.partition(":")
        if name:
            names.setdefault(module, {})[name] = new
            names.setdefault(RENAMED.get(module, module), {})[name] = new
    return names


OLD_NAMES = _names_by_module()


def _old_attribute(module: ModuleType, name: str) -> Any:
    """The `__getattr__` of a module that has lost a name, or of a package that took a module's name."""
    is_submodule = PathFinder.find_spec(name, vars(module).get("__path__", [])) is not None
    if not is_submodule and not name.startswith("__"):
        if name in OLD_NAMES.get(module.__name__, {}):
            return resolve_name(OLD_NAMES[module.__name__][name])
        if module.__name__ in RENAMED:
            return getattr(import_module(RENAMED[module.__name__]), name)
    raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")


class _LoaderWithOldNames(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        vars(module)["__getattr__"] = partial(_old_attribute, module)


class _MovedModuleLoader(Loader):
    """An old path gives the very module that is now elsewhere, not a copy of it."""

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(RENAMED[module.__name__])


class _Finder(MetaPathFinder):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name not in RENAMED and name not in OLD_NAMES:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec is None or spec.origin is None:  # No origin: a folder that holds only old bytecode.
            return ModuleSpec(name, _MovedModuleLoader()) if name in RENAMED else None
        spec.loader = _LoaderWithOldNames(name, spec.origin)
        return spec


def install() -> None:
    sys.meta_path.insert(0, _Finder())
