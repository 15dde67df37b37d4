from django.db import migrations
from django.db.models import OuterRef, Subquery


def note_the_version_that_stood(apps, schema_editor):
    stood = apps.get_model("claims", "StatementVersion").objects.filter(
        statement=OuterRef("statement"), saved_at__lte=OuterRef("received_at")
    )
    apps.get_model("claims", "StatementDocument").objects.update(
        version=Subquery(stood.order_by("-number").values("pk")[:1])
    )


class Migration(migrations.Migration):
    dependencies = [("claims", "0012_statement_names_and_reports")]

    operations = [migrations.RunPython(note_the_version_that_stood, migrations.RunPython.noop)]
