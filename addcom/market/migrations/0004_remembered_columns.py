from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("market", "0003_originals_and_own_data")]

    operations = []
