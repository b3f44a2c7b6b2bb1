"""The second factors that a person holds, played without the libraries that check them."""

import base64
import hashlib
import hmac
import json
import secrets
import time

import cbor2
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec

from tests.support.site import ISSUER, submit

PRESENT, VERIFIED, SYNCED, HAS_KEY = 0x01, 0x04, 0x18, 0x40


def recovery_codes(page):
    shown = page.html.find(id="codes")
    return shown.text.split() if shown else []


class Phone:
    """An authenticator app. Setting it up spends the present code."""

    def __init__(self, page):
        self.seed = page.html.find(id="seed").text.replace(" ", "")

    @classmethod
    def of(cls, person):
        page = person.get("/account/authenticator")
        phone = cls(page)
        reply = submit(page.forms["authenticator"], [200, 303], otp=phone.code(0))
        phone.recovery_codes = recovery_codes(reply)
        return phone

    def code(self, steps_ahead=1):
        step = int(time.time()) // 30 + steps_ahead
        digest = hmac.digest(base64.b32decode(self.seed), step.to_bytes(8), "sha1")
        number = int.from_bytes(digest[digest[-1] & 15 :][:4]) & 0x7FFFFFFF
        return f"{number % 10**6:06d}"


class Key:
    """A passkey, which can be told to misbehave."""

    def __init__(self, flags=PRESENT | VERIFIED):
        self.id, self.flags, self.count = secrets.token_bytes(16), flags, 0
        self.private = ec.generate_private_key(ec.SECP256R1())

    @classmethod
    def of(cls, person, name="My key", **options):
        key, page = cls(**options), person.get("/account/passkeys/new")
        reply = submit(page.forms["passkey"], [200, 303], name=name, credential=key.create(page))
        key.recovery_codes = recovery_codes(reply)
        return key

    def create(self, page, origin=ISSUER):
        options, point = options_on(page), self.private.public_key().public_numbers()
        self.user_handle = options["user"]["id"]
        public = {1: 2, 3: -7, -1: 1, -2: point.x.to_bytes(32), -3: point.y.to_bytes(32)}
        data = _head(options["rp"]["id"], self.flags | HAS_KEY, self.count) + bytes(16)
        data += len(self.id).to_bytes(2) + self.id + cbor2.dumps(public)
        return self._answer(
            clientDataJSON=_encode(_client_data("create", options, origin)),
            attestationObject=_encode(
                cbor2.dumps({"fmt": "none", "attStmt": {}, "authData": data})
            ),
        )

    def get(self, page, origin=ISSUER, rp_id=None):
        options = options_on(page)
        self.count += 0 if self.flags & SYNCED else 1
        data = _head(rp_id or options["rpId"], self.flags, self.count)
        client = _client_data("get", options, origin)
        signature = self.private.sign(
            data + hashlib.sha256(client).digest(), ec.ECDSA(hashes.SHA256())
        )
        return self._answer(
            clientDataJSON=_encode(client),
            authenticatorData=_encode(data),
            signature=_encode(signature),
            userHandle=self.user_handle,
        )

    def sign_in(self, browser, **options):
        page = browser.get("/login")
        return submit(page.forms["passkey"], credential=self.get(page, **options))

    def _answer(self, **response):
        name = _encode(self.id)
        return json.dumps({"id": name, "rawId": name, "type": "public-key", "response": response})


def options_on(page):
    return json.loads(page.html.select_one("[data-passkey]")["data-passkey"])


def halfway(site, name="alice"):
    """A new browser that has given the right password, and the page that it is on."""
    browser = site.browser()
    return browser, browser.follow_here(browser.sign_in(name))


def _head(rp_id, flags, count):
    return hashlib.sha256(rp_id.encode()).digest() + bytes([flags]) + count.to_bytes(4)


def _client_data(kind, options, origin):
    data = {"type": f"webauthn.{kind}", "challenge": options["challenge"], "origin": origin}
    return json.dumps(data).encode()


def _encode(data):
    return base64.urlsafe_b64encode(data).decode().rstrip("=")
