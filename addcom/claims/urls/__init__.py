from addcom.claims.urls import actions, entitlements, events, review, rules, statements

urlpatterns = [
    *entitlements.urlpatterns,
    *events.urlpatterns,
    *review.urlpatterns,
    *actions.urlpatterns,
    *rules.urlpatterns,
    *statements.urlpatterns,
]
