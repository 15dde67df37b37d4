from django.apps import AppConfig

from addcom.core import celery  # noqa: F401  So that every `shared_task` belongs to that app.


class CoreConfig(AppConfig):
    name = "addcom.core"
