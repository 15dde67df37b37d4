from importlib import import_module

from django.apps import AppConfig


class AccountsConfig(AppConfig):
    name = "addcom.accounts"

    def ready(self) -> None:
        import_module("addcom.accounts.sign_in.receivers")
