from addcom.claims.urls import actions, entitlements, events, proof, review, rules, statements

urlpatterns = [
    *entitlements.urlpatterns,
    *events.urlpatterns,
    *proof.urlpatterns,
    *review.urlpatterns,
    *actions.urlpatterns,
    *rules.urlpatterns,
    *statements.urlpatterns,
]
