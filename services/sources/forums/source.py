"""The forum as a source of accounts, whose members come by password or by bridge."""

import unicodedata
from collections.abc import Iterable, Mapping
from contextlib import suppress

from core.i18n import N_
from core.serving.scheduler import Job
from core.settings import Settings
from core.text import comparison_key
from core.text.emails import email_key, spellings
from models import User
from services.check_result import CheckResult, warn
from services.site.connections import FORUM
from services.sources import provisioning
from services.sources.federation import FederatedSource, Pages, Trip
from services.sources.forums import SOURCE, bars, bridge, diagnosis, pages, recheck
from services.sources.forums.admission import account_of, admitted
from services.sources.forums.asking import asking, asking_database
from services.sources.forums.bridge import checks as bridge_checks
from services.sources.forums.bridge import exchange
from services.sources.forums.connection import ForumError
from services.sources.forums.members import Members
from services.sources.forums.records import Record
from services.sources.forums.stores import store_of
from services.sources.interface import Change, MayTry, Profile, shut_out


class ForumSource(FederatedSource):
    name = SOURCE
    can_be_asked = True

    def is_on(self) -> bool:
        return FORUM.current() is not None

    def title(self) -> str | None:
        return bridge.forum().title if bridge.is_installed() else None

    def pages(self) -> Pages | None:
        forum = FORUM.current()
        return pages.of(forum) if forum and forum.site_url else None

    def sign_in_url(self, nonce: str, return_url: str) -> str:
        return exchange.request_url(nonce, return_url)

    def sign_in_again_url(self, nonce: str, return_url: str, signed_out_url: str) -> str:
        return exchange.request_url(nonce, return_url, sign_out_first=True)

    def nonce_in(self, reply: Mapping[str, str], return_url: str) -> str:
        return exchange.read(reply, return_url).nonce

    def is_fresh(self, reply: Mapping[str, str], return_url: str, trip: Trip) -> bool:
        return exchange.read(reply, return_url).is_fresh

    def profile_in(self, reply: Mapping[str, str], return_url: str) -> Profile:
        said = exchange.read(reply, return_url)
        with asking_database() as reader:
            record = exchange.member_in(said, reader)
        return admitted(reader.forum, record)

    def takes_passwords(self) -> bool:
        return bridge.takes_passwords()

    def known_as(self, login: str) -> list[User]:
        return provisioning.known_as(SOURCE, login) if self.takes_passwords() else []

    def check_password(self, login: str, password: str, may_try: MayTry) -> User | None:
        if not self.takes_passwords():
            return None
        with asking() as reader:
            records = _called(reader, login.strip())
            # Read whoever is asked for, so that an unknown name takes as long as a known one.
            samples = reader.newest(5)
            asked_for = records or samples[:1]
            reader.add_groups(asked_for)
            reader.add_details(asked_for)
            password_bars = {each.id: reader.password_bar(each, login) for each in asked_for}

        record = None
        for record in (
            each for each in filter(reader.has_hash, records) if may_try(account_of(each))
        ):
            if proved := reader.proved(record, password):
                profile = admitted(reader.forum, proved, password_bars[record.id])
                reader.remember()
                return provisioning.sync(SOURCE, profile)
        if record is None and (decoy := next(filter(reader.has_hash, samples), None)):
            account_of(decoy)
            reader.proved(decoy, password)
        with suppress(ForumError):
            reader.catch_up()
        return None

    def has_name(self, name: str) -> bool:
        """Also one that the forum would take for it."""
        with asking() as reader:
            forms = {unicodedata.normalize("NFC", name).strip(), comparison_key(name)}
            return any(reader.named(form) for form in forms)

    def profile_of(self, user: User) -> Profile:
        with asking() as reader:
            record = reader.with_ids([str(user.source_id)]).get(str(user.source_id))
        if record is None or not record.is_of(user):
            raise shut_out()
        if bar := record.bar_at(reader.forum):
            raise bars.refusal(bar, reader.forum.site_url)
        return record.profile_at(reader.forum)

    def figures(self) -> Mapping[str, str]:
        return store_of(forum).figures if (forum := FORUM.current()) else {}

    def changed_elsewhere(self) -> Mapping[Change, str]:
        if not ((forum := FORUM.current()) and forum.xmoj):
            return super().changed_elsewhere()
        bound = N_("You sign in with your XMOJ account, so it cannot be unbound.")
        return {**super().changed_elsewhere(), "xmoj": bound}

    def jobs(self, settings: Settings) -> Iterable[Job]:
        return [recheck.JOB]

    def diagnose(self, settings: Settings, *, has_database: bool) -> Iterable[CheckResult]:
        if has_database:
            yield from diagnosis.check(FORUM.current())
            yield from bridge_checks.check(FORUM.current())
        elif settings.forum:
            what = "The forum was not checked: that needs Paifang's database."
            yield warn(what, "Run this again once Paifang has started.")


def _called(reader: Members, login: str) -> list[Record]:
    """The member with this name, the one with this email, and those with this number.

    Guesses are counted by comparison key, so no spelling with another key may reach a member.
    """
    key = comparison_key(login)
    named = [each for each in reader.named(login) if comparison_key(each.username) == key]
    named = [each for each in named if each.username == login] or named
    addresses = spellings(login) if "@" in login else []
    by_id = {each.id: each for address in addresses for each in reader.with_email(address)}
    mailed = [each for each in by_id.values() if email_key(each.email) == email_key(login)]
    # Two members may have one address in its two spellings.
    mailed = [each for each in mailed if comparison_key(each.email) == key] or mailed
    # What several members share names none of them.
    alone = [found[0] for found in (named, mailed, *reader.numbered(login)) if len(found) == 1]
    return list({record.id: record for record in alone}.values())
