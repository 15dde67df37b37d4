"""The modules that hold billing's tasks."""

from addcom.billing.services import issuing, reshares, statement_mail

__all__ = ["issuing", "reshares", "statement_mail"]
