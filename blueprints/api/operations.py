"""Declares an API operation once, for the route and for the OpenAPI document."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import Any, Literal, TypeVar, get_args, get_type_hints

from flask import request
from flask.typing import ResponseReturnValue
from pydantic import BaseModel, ValidationError

from blueprints.web.json import console_sign_in, json_object
from services.errors import InvalidInput
from services.permissions import require_admin

Shape = TypeVar("Shape", bound=BaseModel)
View = Callable[..., ResponseReturnValue]


@dataclass(frozen=True, kw_only=True)
class Operation:
    summary: str
    status: int = 200
    security: Literal["consoleToken", "accessToken"] | None = None
    query: type[BaseModel] | None = None
    body: type[BaseModel] | None = None
    reply: type[BaseModel] | None = None
    # Another reply, sent as 202 when the work needs a further step.
    accepted: type[BaseModel] | None = None


DECLARED: dict[object, Operation] = {}


def operation(
    status: int = 200, *, accepted: type[BaseModel] | None = None
) -> Callable[[Callable[..., BaseModel | None]], View]:
    """Serve a function by its signature.

    It is given what it has a parameter for: `actor` or `admin`, from the console token, and `query`
    or `body`, read as their annotated shapes. Its docstring is the summary.
    """

    def declare(function: Callable[..., BaseModel | None]) -> View:
        hints = get_type_hints(function)
        caller = next((name for name in ("actor", "admin") if name in hints), None)

        @wraps(function)
        def view(**arguments: Any) -> ResponseReturnValue:
            if caller:
                arguments[caller] = console_sign_in().user
            if caller == "admin":
                require_admin(arguments[caller])
            if "query" in hints:
                given = {name: value for name, value in request.args.items() if value}
                arguments["query"] = _read(hints["query"], given)
            if "body" in hints:
                arguments["body"] = _read(hints["body"], json_object())
            reply = function(**arguments)
            sent = "" if reply is None else reply.model_dump(mode="json")
            return sent, 202 if type(reply) is accepted else status

        DECLARED[view] = Operation(
            summary=inspect.getdoc(function) or "",
            status=status,
            security="consoleToken" if caller else None,
            query=hints.get("query"),
            body=hints.get("body"),
            reply=None if status == 204 else (get_args(hints["return"]) or [hints["return"]])[0],
            accepted=accepted,
        )
        return view

    return declare


def _read(shape: type[Shape], values: dict[str, Any]) -> Shape:
    try:
        return shape.model_validate(values)
    except ValidationError as error:
        problems = {str((*item["loc"], "body")[0]): f"{item['msg']}." for item in error.errors()}
        raise InvalidInput(**problems) from None
