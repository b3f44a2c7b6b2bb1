import json
from datetime import date
from itertools import chain

from flask import Blueprint, Response, render_template, request, stream_with_context
from flask.typing import ResponseReturnValue

from blueprints.web.pages import page_number, search_text
from blueprints.web.session import actor
from core.i18n import _
from core.text import spreadsheet
from models import AuditEvent
from services.audit import audit_search
from services.audit.actions import LABELS
from services.errors import InvalidInput

COLUMNS = ("time", "action", "actor", "user", "app", "client_id", "address", "details")

blueprint = Blueprint("audit", __name__)


@blueprint.get("/audit")
def index() -> ResponseReturnValue:
    page = audit_search.search(actor(), _filter(), page_number())
    actions = [(action, _(label)) for action, label in LABELS.items()]
    return render_template("admin/audit.html", page=page, actions=actions)


@blueprint.get("/audit.csv")
def export() -> ResponseReturnValue:
    rows = chain([COLUMNS], map(_row, audit_search.export(actor(), _filter())))
    return Response(
        stream_with_context(spreadsheet.lines(rows)),
        mimetype="text/csv",
        headers={"Content-Disposition": 'attachment; filename="audit.csv"'},
    )


def _filter() -> audit_search.Filter:
    action = request.args.get("action", "")
    return audit_search.Filter(search_text(), action, _day("since"), _day("until"))


def _day(name: str) -> date | None:
    try:
        return date.fromisoformat(request.args[name]) if request.args.get(name) else None
    except ValueError:
        raise InvalidInput(**{name: _("Enter a date such as 2026-01-31.")}) from None


def _row(event: AuditEvent) -> list[str]:
    return [
        event.at.isoformat(timespec="seconds"),
        event.action,
        event.actor.username if event.actor else "",
        event.user.username if event.user else "",
        event.client.name if event.client else "",
        event.client.client_id if event.client else "",
        event.address,
        json.dumps(event.details, ensure_ascii=False) if event.details else "",
    ]
