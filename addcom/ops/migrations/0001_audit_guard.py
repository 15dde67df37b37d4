from django.db import migrations

from addcom.ops import audit_guard


class Migration(migrations.Migration):
    dependencies = [("accounts", "0001_initial")]
    operations = [
        migrations.RunPython(
            lambda apps, editor: audit_guard.install(editor.connection),
            lambda apps, editor: audit_guard.remove(editor.connection),
        )
    ]
