"""A real SMTP server on loopback, and what it has received."""

import email
import email.policy
import re
from contextlib import contextmanager
from dataclasses import replace

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import MISSING

from services import mail
from services.accounts import password_reset
from tests.support.live import free_port

SENDER = "accounts@example.com"


class Inbox:
    def __init__(self, site=None):
        # A site in this process, whose jobs do not run by themselves.
        self.site = site
        self.port = free_port()
        self.settings = {"host": "localhost", "port": self.port, "sender": SENDER}
        self._received = []
        # By command: what to answer the next times, in place of accepting.
        self.refusals = {"MAIL": [], "RCPT": [], "DATA": [], "QUIT": []}

    async def handle_MAIL(self, *_):
        return self._refusal("MAIL")

    async def handle_RCPT(self, *_):
        return self._refusal("RCPT")

    async def handle_QUIT(self, *_):
        return self._refusal("QUIT")

    def _refusal(self, command):
        return self.refusals[command].pop(0) if self.refusals[command] else MISSING

    async def handle_DATA(self, server, session, envelope):
        if (refusal := self._refusal("DATA")) is not MISSING:
            return refusal
        message = email.message_from_string(envelope.content.decode(), policy=email.policy.default)
        message.recipients, message.raw = envelope.rcpt_tos, envelope.content
        self._received.append(message)
        return "250 OK"

    def take(self):
        """What has arrived since the last call, once the site has sent what is due."""
        if self.site:
            self.site.run_job(password_reset.JOB)
            # One at a time, so that they arrive in order.
            self.site.run_job(replace(mail.COURIER, at_once=1).job(1))
        taken, self._received = self._received, []
        return taken

    def subjects(self):
        return [message["Subject"].partition("] ")[2] for message in self.take()]

    def link(self):
        """The path of the one link that has arrived."""
        [link] = re.findall(r"/[\w-]+\?token=\S+", "".join(m.get_content() for m in self.take()))
        return link


@contextmanager
def smtp_server(inbox=None, **options):
    inbox = inbox or Inbox()
    server = Controller(inbox, "127.0.0.1", inbox.port, server_hostname="localhost", **options)
    server.start()
    try:
        yield inbox
    finally:
        server.stop()
