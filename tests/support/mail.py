"""A real SMTP server on loopback, and what it has received."""

import email
import email.policy
import os
import re
from contextlib import contextmanager

from aiosmtpd.controller import Controller

from services import mail
from tests.support.live import free_port

SENDER = "accounts@example.com"


class Inbox:
    def __init__(self):
        self.port = free_port()
        self.settings = {"host": "localhost", "port": self.port, "sender": SENDER}
        self._received = []

    async def handle_DATA(self, server, session, envelope):
        message = email.message_from_string(envelope.content.decode(), policy=email.policy.default)
        message.recipients, message.raw = envelope.rcpt_tos, envelope.content
        self._received.append(message)
        return "250 OK"

    def take(self):
        """What has arrived since the last call, once this process has emptied its outbox."""
        mail.outbox(os.getpid()).submit(bool).result()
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
