"""The jobs that keep entitlements and their estimates up to date."""

from datetime import timedelta

from addcom.claims.services.entitlements import new_data, quantities, recounting, touched_claims
from addcom.core.jobs import job

job("estimate", "Estimate entitlements", routes=False)(quantities.estimate_pending)
job("keep_up", "Keep entitlements up to date", every=timedelta(minutes=5))(new_data.keep_up)
job("recount", "Count what is unclaimed")(recounting.recount_in_steps)
job("resolve_claim", "Apply new data to a claim")(touched_claims.resolve_claim)
