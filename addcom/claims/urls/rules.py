from django.urls import path

from addcom.claims.views import (
    calendar,
    rules,
)

urlpatterns = [
    path("rules/", rules.rules, name="rules"),
    path("rules/deadline/", calendar.deadline, name="deadline"),
    path("rules/parameters/<slug:name>/", rules.supersede, name="supersede"),
    path("rules/issuances/new/", rules.record_issuance, name="record_issuance"),
    path("rules/changes/<int:pk>/withdraw/", rules.withdraw_change, name="withdraw_rule_change"),
    path("rules/issuances/<int:pk>/withdraw/", rules.withdraw_issuance, name="withdraw_issuance"),
    path("rules/second-approver/", rules.second_approval, name="second_approval"),
    path("holidays/", calendar.holidays, name="holidays"),
    path("holidays/add/", rules.add_holiday, name="add_holiday"),
    path("holidays/confirm/", calendar.confirm, name="confirm_holidays"),
    path("holidays/move/", rules.move_holiday, name="move_holiday"),
    path("holidays/strike/", rules.strike_holiday, name="strike_holiday"),
]
