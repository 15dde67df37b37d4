from decimal import Decimal

import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models

import addcom.core.fields


class Migration(migrations.Migration):
    dependencies = [
        ('billing', '0003_fill_in_collections'),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.RenameModel('Payout', 'RemittanceRow'),
        migrations.RenameModel('Reduction', 'Amendment'),
        migrations.RenameField('portion', 'schedule', 'billed'),
        migrations.CreateModel(
            name='Collection',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('at', models.DateTimeField()),
                ('cash', addcom.core.fields.MoneyField(default=Decimal('0.00'))),
                ('tax', addcom.core.fields.MoneyField(default=Decimal('0.00'))),
                ('cancelled', addcom.core.fields.MoneyField(default=Decimal('0.00'))),
                ('advised', models.BooleanField(db_index=True, default=False)),
            ],
        ),
        migrations.CreateModel(
            name='Correction',
            fields=[
                ('line', models.OneToOneField(on_delete=django.db.models.deletion.PROTECT, primary_key=True, related_name='proposal', serialize=False, to='billing.line')),
                ('billed_to', models.CharField(max_length=64)),
                ('member_then', models.CharField(max_length=64)),
                ('amount', addcom.core.fields.MoneyField()),
                ('rest_to', models.CharField(blank=True, max_length=64)),
                ('reason', models.TextField()),
            ],
        ),
        migrations.CreateModel(
            name='Payout',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('state', models.CharField(choices=[('prepared', 'Prepared'), ('released', 'Released'), ('cancelled', 'Cancelled')], default='prepared', max_length=9)),
                ('through', models.BigIntegerField()),
                ('items', models.JSONField()),
                ('amount', addcom.core.fields.MoneyField()),
                ('prepared_at', models.DateTimeField()),
                ('released_at', models.DateTimeField(null=True)),
            ],
        ),
        migrations.CreateModel(
            name='Refund',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('amount', addcom.core.fields.MoneyField()),
            ],
        ),
        migrations.RemoveConstraint(
            model_name='payment',
            name='a_reference_is_used_once',
        ),
        migrations.AddField(
            model_name='allocation',
            name='kind',
            field=models.CharField(choices=[('cash', 'Cash'), ('tax', 'Tax withheld'), ('cancelled', 'Cancelled')], db_default='cash', max_length=9),
        ),
        migrations.AddField(
            model_name='amendment',
            name='rate',
            field=models.CharField(default='', max_length=40),
        ),
        migrations.AddField(
            model_name='amendment',
            name='weights',
            field=models.JSONField(default=dict),
        ),
        migrations.AddField(
            model_name='line',
            name='kind',
            field=models.CharField(choices=[('share', 'Instalment'), ('credit', 'Credit'), ('difference', 'Shared again'), ('moved', 'Moved here')], db_default='share', max_length=10),
        ),
        migrations.AddField(
            model_name='line',
            name='weights',
            field=models.JSONField(null=True),
        ),
        migrations.AddField(
            model_name='payment',
            name='certificate',
            field=models.CharField(blank=True, default='', max_length=64),
        ),
        migrations.AddField(
            model_name='payment',
            name='member',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='payments', to='accounts.organisation'),
        ),
        migrations.AddField(
            model_name='payment',
            name='withheld',
            field=addcom.core.fields.MoneyField(default=Decimal('0.00')),
        ),
        migrations.AddField(
            model_name='portion',
            name='ahead',
            field=models.JSONField(default=dict),
        ),
        migrations.AddField(
            model_name='portion',
            name='rate',
            field=models.CharField(default='', max_length=40),
        ),
        migrations.AddField(
            model_name='recovery',
            name='imports',
            field=models.JSONField(default=list),
        ),
        migrations.AddField(
            model_name='recovery',
            name='instalments',
            field=models.SmallIntegerField(default=1),
        ),
        migrations.AddField(
            model_name='recovery',
            name='is_revised',
            field=models.BooleanField(default=False),
        ),
        migrations.AddField(
            model_name='recovery',
            name='issued',
            field=models.SmallIntegerField(default=1),
        ),
        migrations.AddField(
            model_name='remittance',
            name='is_refund',
            field=models.BooleanField(default=False),
        ),
        migrations.AddField(
            model_name='remittance',
            name='reverses',
            field=models.OneToOneField(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='reversal', to='billing.remittance'),
        ),
        migrations.AddField(
            model_name='remittance',
            name='withheld',
            field=addcom.core.fields.MoneyField(default=Decimal('0.00')),
        ),
        migrations.AddField(
            model_name='remittancerow',
            name='withheld',
            field=addcom.core.fields.MoneyField(default=Decimal('0.00')),
        ),
        migrations.AddField(
            model_name='run',
            name='as_is',
            field=models.TextField(blank=True, default=''),
        ),
        migrations.AddField(
            model_name='statement',
            name='mwh',
            field=models.CharField(default='', max_length=40),
        ),
        migrations.AddField(
            model_name='statement',
            name='operator',
            field=models.JSONField(default=dict),
        ),
        migrations.AddField(
            model_name='statement',
            name='refused_by',
            field=models.JSONField(default=list),
        ),
        migrations.AlterField(
            model_name='amendment',
            name='adjustment',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='claims.award'),
        ),
        migrations.AlterField(
            model_name='amendment',
            name='award',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='amendments', to='claims.award'),
        ),
        migrations.AlterField(
            model_name='amendment',
            name='credited',
            field=addcom.core.fields.MoneyField(default=Decimal('0.00')),
        ),
        migrations.AlterField(
            model_name='amendment',
            name='credited_in',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='amendments', to='billing.run'),
        ),
        migrations.AlterField(
            model_name='amendment',
            name='lowered',
            field=addcom.core.fields.MoneyField(default=Decimal('0.00')),
        ),
        migrations.AlterField(
            model_name='payment',
            name='bare',
            field=models.TextField(db_index=True),
        ),
        migrations.AlterField(
            model_name='payment',
            name='folded',
            field=models.TextField(),
        ),
        migrations.AlterField(
            model_name='remittancerow',
            name='award',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='remittance_rows', to='claims.award'),
        ),
        migrations.AlterField(
            model_name='remittancerow',
            name='remittance',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='rows', to='billing.remittance'),
        ),
        migrations.AddField(
            model_name='collection',
            name='award',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='collections', to='claims.award'),
        ),
        migrations.AddField(
            model_name='collection',
            name='payment',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='collections', to='billing.payment'),
        ),
        migrations.AddField(
            model_name='collection',
            name='run',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='billing.run'),
        ),
        migrations.AddField(
            model_name='correction',
            name='proposed_by',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL),
        ),
        migrations.AddField(
            model_name='payout',
            name='payments',
            field=models.ManyToManyField(related_name='payouts', to='billing.payment'),
        ),
        migrations.AddField(
            model_name='payout',
            name='prepared_by',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL),
        ),
        migrations.AddField(
            model_name='payout',
            name='released_by',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL),
        ),
        migrations.AddField(
            model_name='remittance',
            name='payout',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='advices', to='billing.payout'),
        ),
        migrations.AddField(
            model_name='refund',
            name='credit_note',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='refunds', to='billing.statement'),
        ),
        migrations.AddField(
            model_name='refund',
            name='payment',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='refunds', to='billing.payment'),
        ),
        migrations.AddField(
            model_name='refund',
            name='remittance',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='refunds', to='billing.remittance'),
        ),
    ]
