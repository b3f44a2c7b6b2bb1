from blueprints.console.forms import NewAppForm
from blueprints.web.fields import ChoiceField, TextField
from blueprints.web.forms import Form
from models import Role


class NameForm(Form):
    name = TextField()


class RoleForm(Form):
    role = ChoiceField(*Role)


class InvitationForm(RoleForm):
    note = TextField()


class RegistrationForm(NewAppForm):
    organization = TextField()


class TransferForm(Form):
    organization = TextField()
