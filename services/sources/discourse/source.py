"""Signing in with an account of a Discourse forum."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

from core import crypto
from core.i18n import N_, _
from core.serving.scheduler import Job
from core.settings import Settings
from models import User
from services.errors import Forbidden
from services.sources import discourse, provisioning
from services.sources.discourse import bans, messages, profiles
from services.sources.federation import FederatedSource, Pages, Trip
from services.sources.interface import Profile


class DiscourseSource(FederatedSource):
    name = discourse.SOURCE
    # It never says when a password was typed, not even after a sign-out. Apps rely on `auth_time`.
    word_counts_as_sign_in = True

    def is_on(self) -> bool:
        return discourse.configured() is not None

    def title(self) -> str | None:
        return discourse.forum().title if self.is_on() else None

    def sign_in_url(self, nonce: str, return_url: str) -> str:
        return _request({"nonce": nonce, "return_sso_url": return_url})

    def sign_in_again_url(self, nonce: str, return_url: str, signed_out_url: str) -> str:
        unused = crypto.new_token("pfn")
        return _request({"nonce": unused, "return_sso_url": signed_out_url, "logout": True})

    def pages(self) -> Pages:
        forum = discourse.forum()
        return Pages(forum.title, forum.url, f"{forum.url}/signup", f"{forum.url}/password-reset")

    def nonce_in(self, reply: Mapping[str, str], return_url: str) -> str:
        return _read(reply, return_url)["nonce"]

    def profile_in(self, reply: Mapping[str, str], return_url: str) -> Profile:
        fields = _read(reply, return_url)
        return Profile(
            id=fields["external_id"],
            username=fields["username"].strip(),
            email=fields.get("email"),
            # Discourse signs nobody in before their email is confirmed.
            email_verified="email" in fields,
            groups=[group for group in fields.get("groups", "").split(",") if group],
            is_admin=fields.get("admin") == "true" if discourse.forum().sync_admins else None,
            details=profiles.in_reply(fields),
        )

    def account_for(self, profile: Profile, trip: Trip) -> User:
        # Anonymizing may leave the member's browser signed in to the forum.
        if bans.is_anonymized(profile.email):
            bans.forget([profile.id])
            raise Forbidden(_("This account has been anonymized at the forum, and cannot sign in."))
        known = provisioning.find(self.name, profile.id)
        details = profiles.with_figures_kept(profile.details, known)
        user = super().account_for(replace(profile, details=details), trip)
        if "joined_at" not in details.standing:
            profiles.look_up(user)
        return user

    def profile_of(self, user: User) -> None:
        profiles.look_up(user)

    def figures(self) -> Mapping[str, str]:
        others = ("posts", "joined_at", "muted") if profiles.is_followed() else ()
        return {"level": N_("The member's trust level, from 0 to 4."), **dict.fromkeys(others, "")}

    def jobs(self, settings: Settings) -> Iterable[Job]:
        return bans.JOB, bans.ANONYMIZED_JOB, profiles.JOB


def _request(fields: dict[str, str | bool]) -> str:
    forum = discourse.forum()
    return messages.write(f"{forum.url}/session/sso_provider", forum.secret, fields)


def _read(reply: Mapping[str, str], return_url: str) -> dict[str, str]:
    fields = messages.read(discourse.forum().secret, reply.get("sso", ""), reply.get("sig", ""))
    has_id = re.fullmatch("[1-9][0-9]{0,17}", fields.get("external_id", ""))
    # The forum repeats the request's fields, so a reply for another site names that site.
    is_for_us = fields.get("return_sso_url") == return_url
    if not (is_for_us and has_id and fields.get("username", "").strip()):
        raise messages.unreadable()
    return fields
