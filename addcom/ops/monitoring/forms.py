from django import forms

from addcom.core.forms import MomentField, TextField


class OutageForm(forms.Form):
    started_at = MomentField(label="From", help_text="Manila time.")
    ended_at = MomentField(label="Until")
    note = TextField(label="What failed, and how you know", help_text="The audit trail keeps this.")
