from core.i18n import _


class ServiceError(Exception):
    """A refusal, in words that are fit to show to the caller."""


class InvalidInput(ServiceError):
    def __init__(self, **problems: str) -> None:
        super().__init__(" ".join(problems.values()))
        # By field name, so that a form can put each message beside its field.
        self.problems = problems

    @property
    def summary(self) -> str:
        return " ".join(f"{field}: {problem}" for field, problem in self.problems.items())


class Forbidden(ServiceError):
    pass


class NotInvited(ServiceError):
    """Sign-up is by invitation, and the caller has none that works."""


class Conflict(ServiceError):
    """The caller may do this, but not as things stand."""


class Barred(Conflict):
    """The account's source keeps it out. Raised only to someone who has proved it theirs."""

    def __init__(self, reason: str, forum_url: str = "") -> None:
        super().__init__(reason)
        self.forum_url = forum_url


class NotFound(ServiceError):
    """Also raised for another tenant's things, whose existence is not the caller's to know."""


class Unavailable(ServiceError):
    """Another service that this needs, such as the forum's database, does not answer."""


class WrongCredentials(ServiceError):
    def __init__(self, advice: str = "") -> None:
        refusal = _("That name and password do not match an account.")
        super().__init__(f"{refusal} {advice}".strip())


class CodeRequired(ServiceError):
    """The password is right, and the account has a second factor."""


class WrongCode(InvalidInput):
    pass


class TooManyAttempts(ServiceError):
    def __init__(self, retry_after: int, message: str = "") -> None:
        minutes = -(-retry_after // 60)
        super().__init__(
            message or _("Too many attempts. Try again in %(minutes)d min.", minutes=minutes)
        )
        self.retry_after = retry_after
