"""The tasks of accounts, gathered for a worker to find."""

from addcom.accounts.mail import send_digests
from addcom.accounts.sign_in.passwords import mail_link
from addcom.accounts.tokens import remind

__all__ = ["mail_link", "remind", "send_digests"]
