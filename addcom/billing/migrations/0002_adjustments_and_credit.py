import addcom.core.fields
import django.db.models.deletion
from decimal import Decimal
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('billing', '0001_initial'),
        ('claims', '0001_initial'),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.AddField(
            model_name='allocation',
            name='cancels',
            field=models.BooleanField(db_default=False),
        ),
        migrations.AddField(
            model_name='allocation',
            name='credit_note',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='uses', to='billing.statement'),
        ),
        migrations.AddField(
            model_name='line',
            name='share_mwh',
            field=models.CharField(db_default='', max_length=40),
        ),
        migrations.AddField(
            model_name='payment',
            name='bare',
            field=models.TextField(db_index=True, default=''),
        ),
        migrations.AddField(
            model_name='payment',
            name='earmarks',
            field=models.JSONField(null=True),
        ),
        migrations.AddField(
            model_name='payment',
            name='recorded_by',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL),
        ),
        migrations.AddField(
            model_name='payment',
            name='unused',
            field=addcom.core.fields.MoneyField(default=Decimal('0.00')),
        ),
        migrations.AddField(
            model_name='payout',
            name='collected',
            field=addcom.core.fields.MoneyField(default=Decimal('0.00')),
        ),
        migrations.AddField(
            model_name='portion',
            name='cancelled',
            field=models.JSONField(default=dict),
        ),
        migrations.AddField(
            model_name='remittance',
            name='repayment',
            field=models.CharField(default='', max_length=64),
        ),
        migrations.AddField(
            model_name='statement',
            name='ahead',
            field=models.JSONField(null=True),
        ),
        migrations.AddField(
            model_name='statement',
            name='credit_before',
            field=addcom.core.fields.MoneyField(null=True),
        ),
        migrations.AddField(
            model_name='statement',
            name='mailed_to',
            field=models.JSONField(default=list),
        ),
        migrations.AddField(
            model_name='statement',
            name='to_mail',
            field=models.BooleanField(default=False),
        ),
        migrations.AddField(
            model_name='statement',
            name='unpaid_before',
            field=addcom.core.fields.MoneyField(null=True),
        ),
        migrations.AddField(
            model_name='statement',
            name='unused',
            field=addcom.core.fields.MoneyField(default=Decimal('0.00')),
        ),
        migrations.AlterField(
            model_name='allocation',
            name='payment',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='allocations', to='billing.payment'),
        ),
        migrations.CreateModel(
            name='Reduction',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('lowered', addcom.core.fields.MoneyField()),
                ('credited', addcom.core.fields.MoneyField()),
                ('owed_back', addcom.core.fields.MoneyField()),
                ('lowered_instalments', models.JSONField(default=dict)),
                ('credits', models.JSONField(default=dict)),
                ('credit_from', models.CharField(max_length=7)),
                ('adjustment', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='claims.award')),
                ('award', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='reductions', to='claims.award')),
                ('credited_in', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='reductions', to='billing.run')),
            ],
        ),
    ]
