from dataclasses import replace
from typing import Any

from flask import Blueprint, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from wtforms import BooleanField

from blueprints.web import unsaved
from blueprints.web.fields import (
    CheckboxesField,
    ChoiceField,
    NumberField,
    ParagraphField,
    PasswordField,
    TextField,
)
from blueprints.web.forms import Form, done
from blueprints.web.session import require_fresh_sign_in
from core.i18n import _
from core.settings.forum import ForumSettings
from models import User
from services import site
from services.errors import InvalidInput
from services.site.connections import FORUM
from services.sources.forums import bridge, connecting
from services.sources.forums.connecting import accounts, config_files, drafts, reviews, trying
from services.sources.forums.connecting.database import Database
from services.sources.forums.connecting.drafts import Draft
from services.sources.forums.connecting.reviews import Review

blueprint = Blueprint("forum", __name__, url_prefix="/forum")


class UnechoedField(ParagraphField):
    def _value(self) -> str:
        return ""


class DatabaseForm(Form):
    """A page draws it as two forms, since either the file or the fields will do."""

    config_file = UnechoedField()
    host = TextField()
    port = TextField()
    database = TextField()
    user = TextField()
    password = PasswordField()
    forum = TextField()

    @property
    def typed(self) -> Database:
        fields = self.host, self.port, self.database, self.user, self.password
        return Database(*(field.data for field in fields))

    def show(self, database: Database) -> None:
        self.host.data, self.port.data = database.host, database.port
        self.database.data, self.user.data = database.name, database.user


class ForumForm(Form):
    name = TextField()
    site_url = TextField()
    admin_groups = CheckboxesField()
    banned_groups = CheckboxesField()
    charset = ChoiceField("utf-8", "gbk", "big5", "latin1")
    latin1_tables = BooleanField()
    ucenter_prefix = TextField()
    trust_emails = BooleanField()
    recheck_seconds = NumberField()
    xmoj = BooleanField()
    close_sign_up = BooleanField()
    accepted = CheckboxesField()
    version = TextField()

    def choices_for(self, forum: ForumSettings) -> dict[str, Any]:
        choices = {name: self[name].data for name in ForumSettings.model_fields if name in self}
        ucenter = self.ucenter_prefix.data if forum.kind == "discuz" else ""
        return choices | {
            "admin_groups": self.admin_groups.data or [],
            "banned_groups": self.banned_groups.data or [],
            "recheck_seconds": self.recheck_seconds.number,
            "ucenter_prefix": ucenter or forum.ucenter_prefix,
            "xmoj": self.xmoj.data and forum.kind == "hustoj",
        }


@blueprint.route("", methods=["GET", "POST"])
def show() -> ResponseReturnValue:
    admin, saved = require_fresh_sign_in().user, FORUM.current()
    if saved and FORUM.is_in_config and request.method != "POST":
        return render_template("admin/forum/in_config.html", review=reviews.of(saved, admin))
    FORUM.require_may_change(admin)
    draft = _draft(admin)
    if "draft" in request.args and not draft:
        flash(_("That set-up was finished, or has expired. This is how things stand."), "warning")
        return redirect(url_for(".show"), 303)
    if forum := draft.forum if draft else saved:
        return _review(admin, forum, draft)
    if request.method == "POST":
        return redirect(url_for(".database", draft=draft and draft.handle), 303)
    return database()


@blueprint.route("/database", methods=["GET", "POST"])
def database() -> ResponseReturnValue:
    admin = require_fresh_sign_in().user
    if FORUM.is_in_config and request.method != "POST":
        return redirect(url_for(".show"), 303)
    FORUM.require_may_change(admin)
    draft, form = _draft(admin) or drafts.start(admin), DatabaseForm()
    if form.validate_on_submit():
        with form.catching_refusals():
            if "config_file" in request.form:
                trying.paste(admin, draft, form.config_file.data)
            else:
                trying.enter(admin, draft, form.typed, form.forum.data)
            return redirect(url_for(".show", draft=draft.handle), 303)
    unsaved.refill(form)
    if not form.host.data:
        form.show(draft.database)
    return form.render(
        "admin/forum/database.html",
        draft=draft,
        handle=draft.handle if drafts.find(admin, draft.handle) else None,
        is_connected=bool(FORUM.current()),
        max_length=config_files.MAX_LENGTH,
    )


@blueprint.route("/reader", methods=["GET", "POST"])
def use_reader() -> ResponseReturnValue:
    admin = require_fresh_sign_in().user
    if request.method != "POST":
        # Running the statements can outlast the fresh sign-in, and the new one returns here.
        return redirect(url_for(".show", draft=request.args.get("draft")), 303)
    FORUM.require_may_change(admin)
    if not (draft := _draft(admin)):
        draft = replace(drafts.start(admin), forum=FORUM.current())
        drafts.keep(admin, draft)
    elif draft.statements:
        return _try_reader(admin, draft)
    return redirect(url_for(".show", draft=draft.handle), 303)


@blueprint.route("/disconnect", methods=["GET", "POST"])
def disconnect() -> ResponseReturnValue:
    admin, forum = require_fresh_sign_in().user, FORUM.current()
    connecting.require_may_disconnect(admin)
    if not forum:
        return redirect(url_for(".show"), 303)
    form = Form()
    if form.validate_on_submit():
        with form.catching_refusals():
            connecting.disconnect(admin, version=request.form.get("version", ""))
            return done(_("The forum is disconnected."), ".show")
    version = drafts.version_of(FORUM.current())
    return form.render(
        "admin/forum/disconnect.html", forum=forum, count=accounts.count(), version=version
    )


def _review(admin: User, forum: ForumSettings, draft: Draft | None) -> ResponseReturnValue:
    version = draft.version if draft else drafts.version_of(forum)
    form = ForumForm(obj=forum, version=version, close_sign_up=not FORUM.current())
    unsaved.refill(form)
    review = None
    if form.is_submitted() and not draft and drafts.is_of_other_tables(form.version.data, forum):
        # Its groups and address are those of the forum before.
        flash(_("Someone has connected another forum since you opened this page."), "warning")
        return redirect(url_for(".show"), 303)
    if form.validate_on_submit():
        with form.catching_refusals():
            chosen = connecting.with_choices(forum, form.choices_for(forum))
            if draft and draft.statements and "use_reader" in request.form:
                draft.forum = chosen
                drafts.keep(admin, draft)
                return _try_reader(admin, draft)
            trying.TRIES.spend(admin.id)
            review = reviews.of(chosen, admin)
            if "check" not in request.form:
                return _save(admin, form, review, draft)
    review = review or reviews.of(forum, admin)
    if draft:
        draft.forum, draft.seen_from = review.forum, review.seen_from if review.can_write else ""
        drafts.keep(admin, draft)
    return form.render(
        "admin/forum/review.html",
        review=review,
        draft=draft,
        handle=draft and draft.handle,
        database=Database.of(forum),
        takes_passwords=bridge.takes_passwords(),
    )


def _try_reader(admin: User, draft: Draft) -> ResponseReturnValue:
    try:
        trying.use_reader(admin, draft)
        flash(_("Connected as the read-only user. Save, to finish."))
    except InvalidInput as error:
        why = _(
            "The new user does not work yet. Have all the statements been run? %(why)s", why=error
        )
        flash(why, "warning")
    return redirect(url_for(".show", draft=draft.handle), 303)


def _save(admin: User, form: ForumForm, review: Review, draft: Draft | None) -> ResponseReturnValue:
    had_bridge = bridge.is_installed()
    try:
        connecting.save(admin, review, accepted=form.accepted.data or [], version=form.version.data)
    except connecting.Outdated:
        form.version.data, form.accepted.data = drafts.version_of(FORUM.current()), []
        raise
    if form.close_sign_up.data:
        site.update(admin, replace(site.current(), sign_up="nobody"))
    if draft:
        drafts.drop(admin, draft)
    needs_bridge = review.has_bridge and not bridge.is_installed() and (draft or had_bridge)
    message = _("The forum is connected.") if draft else _("Your changes are saved.")
    return done(message, "admin.bridge.show" if needs_bridge else ".show")


def _draft(admin: User) -> Draft | None:
    return drafts.find(admin, request.args.get("draft", ""))
