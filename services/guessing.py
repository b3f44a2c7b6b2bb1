"""Limits that slow the guessing of passwords, and give a stranger no way to lock anyone out.

Only failures count, so any number of people can sign in from one address. They are counted by the
name that was typed, so the limits act the same whether or not it has an account.
"""

import secrets
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from core import crypto
from core.runtime import caller_network
from core.text import comparison_key
from models import User
from services.errors import TooManyAttempts
from services.throttle import Counter, Limit

BY_NAME_AND_ADDRESS = Limit("sign-in", 10, minutes=15)
BY_KNOWN_DEVICE = Limit("sign-in-device", 10, minutes=15)
# Past one of these nothing closes, but each address gets fewer tries at each name.
BY_NAME = Limit("sign-in-name", 30, minutes=60)
TRIES_AT_A_BUSY_NAME = 2
BY_ADDRESS = Limit("sign-in-address", 100, minutes=15)
TRIES_FROM_A_BUSY_ADDRESS = 1
ADDRESS_CEILING = Limit("sign-in-ceiling", 1000, minutes=15)


@dataclass(frozen=True)
class Attempt:
    """One try at a password. The `gates` can refuse it, and the `tallies` only count."""

    gates: Sequence[Counter]
    tallies: Sequence[Counter] = ()
    is_last_try: bool = False
    # The accounts that it may be tried on, if not all that go by the name.
    only: Sequence[User] | None = None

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
        name, network = comparison_key(login), caller_network()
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

    def covers(self, user: User | None) -> bool:
        return self.only is None or user in self.only

    def settle(self, *, passed: bool, missed_another: bool = False) -> None:
        """Count a failure. Refuse, right or wrong, if parallel tries have used the allowance up.

        A success writes too, so that a Redis which cannot count lets nobody through. It counts if
        it `missed_another` account first, or a namesake could test guesses as their own password.
        """
        cost = 0 if passed and not missed_another else 1
        for tally in self.tallies:
            tally.add(cost)
        if closed := [gate for gate in self.gates if not gate.add(cost)]:
            raise closed[0].refusal()
        if self.is_last_try and not passed:
            raise self.gates[0].refusal()


def device_marks_after_sign_in(user: User, marks: Sequence[str]) -> list[str]:
    """What a browser keeps, to show which accounts it has signed in to: the newest first."""
    others = [mark for mark in marks if not _is_marked(user, mark)]
    return [_mark(user, secrets.token_hex(8)), *others]


def _is_marked(user: User, mark: str) -> bool:
    return crypto.equal(mark, _mark(user, mark[:16]))


def _mark(user: User, nonce: str) -> str:
    # A new password ends every mark.
    password = user.password_hash or user.source_fingerprint
    return nonce + crypto.keyed_digest("device", f"{nonce} {user.sub} {password}")[:32]
