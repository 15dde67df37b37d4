"""What this site has been set up with, for pages that must not promise more."""

from django import template
from django.conf import settings

from addcom.accounts import mail

register = template.Library()


@register.simple_tag
def mail_goes_out() -> bool:
    return mail.goes_out()


@register.simple_tag
def single_sign_on_name() -> str:
    """Empty where there is no provider."""
    return str(settings.SINGLE_SIGN_ON_NAME)
