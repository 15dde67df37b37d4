from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("claims", "0003_awards_by_unit")]

    operations = []
