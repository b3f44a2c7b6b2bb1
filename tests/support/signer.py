"""A client's key pair. It signs with PyJWT, which shares no code with the server."""

import base64
import hashlib
import json
import secrets
import time

import jwt
from cryptography.hazmat.primitives.asymmetric import ec, rsa

from tests.support.site import ISSUER, given

ASSERTION_TYPE = "urn:ietf:params:oauth:client-assertion-type:jwt-bearer"


def sha256(text):
    return base64.urlsafe_b64encode(hashlib.sha256(text.encode()).digest()).decode().rstrip("=")


class Signer:
    def __init__(self, algorithm="ES256", bits=2048):
        self.algorithm, self.kid = algorithm, secrets.token_hex(4)
        is_ec = algorithm == "ES256"
        self.key = (
            ec.generate_private_key(ec.SECP256R1())
            if is_ec
            else rsa.generate_private_key(65537, bits)
        )
        self._to_jwk = jwt.get_algorithm_by_name(algorithm).to_jwk
        self.jwk = self._to_jwk(self.key.public_key(), as_dict=True) | {"kid": self.kid}
        self.jwks = {"keys": [self.jwk]}

    @property
    def private_jwk(self):
        return self._to_jwk(self.key, as_dict=True)

    @property
    def thumbprint(self):
        members = {
            name: self.jwk[name] for name in ("crv", "e", "kty", "n", "x", "y") if name in self.jwk
        }
        return sha256(json.dumps(members, separators=(",", ":")))

    def sign(self, claims, header):
        payload = json.dumps(given({"jti": secrets.token_hex(8), **claims})).encode()
        return jwt.PyJWS().encode(payload, self.key, self.algorithm, given(header))

    def assertion(self, client_id, header=None, **claims):
        """The fields that authenticate one request."""
        defaults = {"iss": client_id, "sub": client_id, "aud": ISSUER, "exp": time.time() + 60}
        signed = self.sign(defaults | claims, {"kid": self.kid, **(header or {})})
        return {"client_assertion": signed, "client_assertion_type": ASSERTION_TYPE}

    def proof(self, path="/oauth/token", method="POST", token=None, header=None, **claims):
        """The headers of one request: a DPoP proof, and the access token if there is one."""
        defaults = {"htm": method, "htu": ISSUER + path, "iat": int(time.time())}
        defaults["ath"] = token and sha256(token)
        signed = self.sign(
            defaults | claims, {"typ": "dpop+jwt", "jwk": self.jwk, **(header or {})}
        )
        return given({"DPoP": signed, "Authorization": token and f"DPoP {token}"})
