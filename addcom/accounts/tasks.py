"""The jobs that send mail."""

from datetime import timedelta

from addcom.accounts import mail
from addcom.accounts.sign_in import passwords
from addcom.core.jobs import job

job("mail", "Mail the digests", every=timedelta(minutes=5))(mail.send_digests)
job("password_mail", "Mail a password link")(passwords.mail_link)
job("invitation_mail", "Mail a list's invitations")(passwords.queue_links)
