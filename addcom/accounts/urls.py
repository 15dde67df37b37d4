from allauth.account import views as account
from allauth.mfa.base import views as mfa
from allauth.mfa.recovery_codes import views as codes
from allauth.mfa.totp import views as totp
from django.urls import include, path, re_path

from addcom.accounts.views import home, single_sign_on, tokens, trail, users

own_account = [
    path("", mfa.index, name="mfa_index"),
    path("login/", home.sign_in, name="account_login"),
    path("login/code/", mfa.authenticate, name="mfa_authenticate"),
    path("oidc/<slug:provider_id>/login/", single_sign_on.start, name="openid_connect_login"),
    path("oidc/<slug:provider_id>/login/callback/", single_sign_on.finish, name="openid_connect_callback"),
    path("logout/", account.logout, name="account_logout"),
    path("confirm/", account.reauthenticate, name="account_reauthenticate"),
    path("confirm/code/", mfa.reauthenticate, name="mfa_reauthenticate"),
    path("password/change/", home.change_password, name="account_change_password"),
    path("password/reset/", account.password_reset, name="account_reset_password"),
    path("password/reset/done/", account.password_reset_done, name="account_reset_password_done"),
    re_path(
        r"^password/set/(?P<uidb36>[0-9A-Za-z]{1,12})-(?P<key>[0-9A-Za-z-]+)/$",
        account.password_reset_from_key,
        name="account_reset_password_from_key",
    ),
    path("second-factor/", totp.activate_totp, name="mfa_activate_totp"),
    path("second-factor/remove/", totp.deactivate_totp, name="mfa_deactivate_totp"),
    path("recovery-codes/", codes.view_recovery_codes, name="mfa_view_recovery_codes"),
    path("recovery-codes/new/", codes.generate_recovery_codes, name="mfa_generate_recovery_codes"),
    path("recovery-codes/download/", codes.download_recovery_codes, name="mfa_download_recovery_codes"),
    path("tokens/", tokens.token_list, name="tokens"),
    path("tokens/<int:pk>/revoke/", tokens.revoke, name="revoke_token"),
    path("calendar/", tokens.calendar, name="calendar"),
]

urlpatterns = [
    path("", home.home, name="home"),
    path("search/", home.search, name="search"),
    path("companies/", home.companies, name="companies"),
    path("companies/<int:pk>/", home.act_for, name="act_for"),
    path("accounts/", include(own_account)),
    path("feed/<slug:secret>.ics", tokens.calendar_feed, name="calendar_feed"),
    path("notices/", home.notice_list, name="notices"),
    path("notices/read/", home.read_all, name="read_notices"),
    path("notices/<int:pk>/", home.follow, name="notice"),
    path("users/", users.user_list, name="users"),
    path("users/invite/", users.invite, name="invite"),
    path("users/<int:pk>/", users.user_page, name="user"),
    path("users/<int:pk>/password-link/", users.password_link, name="password_link"),
    path("users/<int:pk>/companies/<int:company>/", users.membership, name="membership"),
    path("users/<int:pk>/<slug:name>/", users.act, name="user_action"),
    path("audit/", trail.audit_trail, name="audit_trail"),
]
