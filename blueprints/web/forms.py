"""The base of every HTML form. Services hold the rules; a form only carries values and errors."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, ClassVar

from flask import Response, flash, make_response, redirect, render_template, url_for
from flask.typing import ResponseReturnValue
from flask_wtf import FlaskForm
from markupsafe import Markup

from blueprints.web.errors import RETRY_SECONDS
from core.i18n import _
from core.storage.database import db
from services import errors


class Form(FlaskForm):
    class Meta:
        # `blueprints.web.submits` has checked the token before any view runs.
        csrf = False

    # For a field whose name is not the service's name for it.
    field_for: ClassVar[dict[str, str]] = {}
    # The status, and the seconds until it is worth trying again.
    _delay: tuple[int, int] | None = None

    @contextmanager
    def catching_refusals(self) -> Iterator[None]:
        """Put a service's refusal on the form, beside its field where there is one."""
        try:
            with _undoing():
                yield
        except errors.InvalidInput as error:
            for name, problem in error.problems.items():
                name = self.field_for.get(name, name)
                if name in self:
                    self[name].errors = [problem]
                else:
                    self.form_errors.append(problem)
        except errors.Barred as error:
            link = Markup('<a href="{}">{}</a>').format(error.forum_url, _("Go to the forum"))
            self.form_errors.append(f"{error} " + link if error.forum_url else str(error))
        except (errors.Conflict, errors.WrongCredentials) as error:
            self.form_errors.append(str(error))
        except errors.TooManyAttempts as error:
            self.form_errors.append(str(error))
            self._delay = 429, error.retry_after
        except errors.Unavailable as error:
            self.form_errors.append(str(error))
            self._delay = 503, RETRY_SECONDS

    def render(self, template: str, **context: Any) -> Response:
        response = make_response(render_template(template, form=self, **context))
        if self._delay:
            response.status_code, response.headers["Retry-After"] = self._delay
        elif self.errors:
            response.status_code = 400
        return response


def confirm(question: str, consequence: str, *, action: str, cancel: str) -> str:
    """The page that asks before something is destroyed. It posts back to its own address."""
    return render_template(
        "confirm.html", question=question, consequence=consequence, action=action, cancel=cancel
    )


def done(message: str, endpoint: str, **values: Any) -> ResponseReturnValue:
    """Say what happened, on the page that comes next."""
    flash(message)
    return redirect(url_for(endpoint, **values), 303)


@contextmanager
def _undoing() -> Iterator[None]:
    try:
        yield
    except errors.ServiceError:
        # The page is drawn from what is stored, and holds no lock meanwhile.
        db.session.rollback()
        raise
