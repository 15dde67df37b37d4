from addcom.accounts import notices, tokens
from addcom.accounts.models import Token
from addcom.breaches import services as breaches
from addcom.breaches.models import Breach
from addcom.core import clock
from addcom.core.models import Job
from tests.accounts.helpers import give_second_factor
from tests.site.row import ADMIN, ANYONE, AWKWARD, NOTE, OR_REDIRECT, OWNER, PARTICIPANTS, USERS, Row

ROWS = [
    Row("home", get=USERS, answers=[302]),
    Row("search", get=USERS, query="q=DEMO"),
    Row("welcome", get=ADMIN),
    Row("account_login", form=ANYONE, answers=OR_REDIRECT),
    Row("openid_connect_login", "sso", get=ANYONE, answers=[404]),
    Row("openid_connect_callback", "sso", get=ANYONE, answers=[404]),
    Row("account_logout", form=ANYONE, answers=OR_REDIRECT),
    Row("account_reset_password", form=ANYONE),
    Row("account_reset_password_done", get=ANYONE),
    Row("account_reset_password_from_key", "1", "used-up", form=ANYONE),
    Row("account_change_password", form=USERS),
    Row("account_reauthenticate", form=USERS),
    Row("mfa_index", get=USERS),
    Row("mfa_authenticate", form=ANYONE, answers=[302]),
    Row("mfa_reauthenticate", form=USERS, answers=OR_REDIRECT),
    Row("mfa_activate_totp", form=USERS, answers=OR_REDIRECT),
    Row("mfa_deactivate_totp", form=OWNER),
    Row("mfa_view_recovery_codes", get=OWNER),
    Row("mfa_download_recovery_codes", get=OWNER),
    Row("mfa_generate_recovery_codes", form=USERS),
    Row("tokens", form=USERS, data={"name": "new"}),
    Row("revoke_token", "@token", post=OWNER | ADMIN),
    Row("calendar", form=USERS),
    Row("calendar_feed", "@feed", get=ANYONE),
    Row("notices", get=USERS),
    Row("notice", "@notice", get=OWNER, answers=[302]),
    Row("read_notices", post=USERS),
    Row("users", get=ADMIN),
    Row("invite", form=ADMIN, data={"name": "ana", "role": "admin"}),
    Row("invite_list", form=ADMIN),
    Row("user", "@owner", form=ADMIN, data={"role": "admin"}),
    Row("user_action", "@owner", "deactivate", form=ADMIN),
    Row("user_action", "@owner", "reset-second-factor", form=ADMIN),
    Row("password_link", "@owner", post=ADMIN),
    Row("membership", "@owner", "@company", form=ADMIN),
    Row("companies", get=PARTICIPANTS),
    Row("act_for", "@company", get=OWNER, answers=[302]),
    Row("audit_trail", get=ADMIN),
]


def things(owner, admin, **_):
    give_second_factor(owner)
    tokens.issue(owner, AWKWARD)
    notices.notify([owner], "awkward", NOTE, NOTE, "/claims/")
    breach = Breach.objects.earliest("pk")
    breaches.annotate(admin, breach, NOTE, close=False)
    return {
        "owner": owner.pk,
        "company": owner.organisation_id,
        "token": owner.tokens.get().pk,
        "feed": tokens.issue(owner, kind=Token.Kind.FEED),
        "notice": owner.notices.get(key="awkward").pk,
        "breach": breach.pk,
        "job": Job.objects.create(kind="tidy", state="failed", error=NOTE, finished_at=clock.now()).pk,
    }
