"""Limits that slow the guessing of passwords, and give a stranger no way to lock anyone out.

Only failures count, so any number of people can sign in from one address. They are counted by the
name that was typed, so the limits act the same whether or not it has an account.
"""

import secrets
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

from core import crypto
from core.runtime import caller_network
from core.text.emails import email_key
from models import User
from services.errors import TooManyAttempts
from services.limits.throttle import Counter, Limit

BY_NAME_AND_ADDRESS = Limit("sign-in", 10, minutes=15)
BY_KNOWN_DEVICE = Limit("sign-in-device", 10, minutes=15)
# Past one of these nothing closes, but each address gets fewer tries at each name.
BY_NAME = Limit("sign-in-name", 30, minutes=60)
TRIES_AT_A_BUSY_NAME = 2
BY_ADDRESS = Limit("sign-in-address", 100, minutes=15)
TRIES_FROM_A_BUSY_ADDRESS = 1
ADDRESS_CEILING = Limit("sign-in-ceiling", 1000, minutes=15)
# Each password that an account's namesakes sign in with, and how many of those are not counted.
NAMESAKES_PASSWORD = Limit("sign-in-namesake", 1, minutes=60)
NAMESAKES_FREE_PASSWORDS = Limit("sign-in-namesakes", 3, minutes=60)


@dataclass(frozen=True)
class Attempt:
    """One try at a password. The `gates` can refuse it, and the `tallies` only count."""

    gates: Sequence[Counter]
    tallies: Sequence[Counter] = ()
    is_last_try: bool = False
    # The accounts that it may be tried on, if not all that go by the name.
    only: Sequence[User] | None = None
    tried: list[User | None] = field(default_factory=list)

    @classmethod
    def begin(cls, login: str, accounts: Sequence[User], device_marks: Sequence[str] = ()) -> Self:
        try:
            return cls._by_name(login)
        except TooManyAttempts:
            # A browser that has signed in to an account before has an allowance of its own, which
            # is of no use against a namesake.
            known = {
                BY_KNOWN_DEVICE.on(mark): user
                for user in accounts
                for mark in device_marks
                if _is_marked(user, mark) and not BY_KNOWN_DEVICE.on(mark).is_spent
            }
            if not known:
                raise
            return cls(list(known), only=list(known.values()))

    @classmethod
    def _by_name(cls, login: str) -> Self:
        name, network = email_key(login), caller_network()
        by_name, by_address = BY_NAME.on(name), BY_ADDRESS.on(network)
        tries = TRIES_AT_A_BUSY_NAME if by_name.is_spent else None
        if by_address.is_spent:
            tries = TRIES_FROM_A_BUSY_ADDRESS
        gates = [
            BY_NAME_AND_ADDRESS.on(name, network, allowance=tries),
            ADDRESS_CEILING.on(network),
        ]
        for gate in gates:
            gate.check()
        return cls(gates, [by_name, by_address], is_last_try=tries == 1)

    def may_try(self, user: User | None) -> bool:
        if is_allowed := self.only is None or user in self.only:
            self.tried.append(user)
        return is_allowed

    def fail(self) -> None:
        self.count(is_guess=True)
        if self.is_last_try:
            raise self.gates[0].refusal()

    def succeed(self, user: User) -> None:
        """The password is `user`'s. It may have been tried first on others of the same name.

        So by changing their own password again and again, a namesake could test guesses at theirs.
        A password that stays as it is tests nothing new, and costs nothing.
        """
        is_guess = False
        for other in (each for each in self.tried if each and each is not user):
            is_new = NAMESAKES_PASSWORD.on(other.id, user.id, _password_of(user)).add()
            is_guess |= is_new and not NAMESAKES_FREE_PASSWORDS.on(other.id).add()
        self.count(is_guess=is_guess)

    def count(self, *, is_guess: bool) -> None:
        """Refuse, right or wrong, if parallel tries have used the allowance up.

        A success writes too, so that a Redis which cannot count lets nobody through.
        """
        cost = int(is_guess)
        for tally in self.tallies:
            tally.add(cost)
        if closed := [gate for gate in self.gates if not gate.add(cost)]:
            raise closed[0].refusal()


def mark_of(user: User, marks: Sequence[str]) -> str | None:
    """The one among a browser's marks which shows that it has signed in to this account."""
    return next((mark for mark in marks if _is_marked(user, mark)), None)


def device_marks_after_sign_in(user: User, marks: Sequence[str]) -> list[str]:
    """What a browser keeps, to show which accounts it has signed in to: the newest first."""
    others = [mark for mark in marks if not _is_marked(user, mark)]
    return [_mark(user, secrets.token_hex(8)), *others]


def _is_marked(user: User, mark: str) -> bool:
    return crypto.equal(mark, _mark(user, mark[:16]))


def _mark(user: User, nonce: str) -> str:
    # A new password ends every mark.
    return nonce + crypto.keyed_digest("device", f"{nonce} {user.sub} {_password_of(user)}")[:32]


def _password_of(user: User) -> str | None:
    return user.password_hash or user.source_fingerprint
