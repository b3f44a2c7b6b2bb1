"""Tables and their constraints."""

from models.accounts import AccountType, SignIn, User
from models.activity import DailyUse, Refusal
from models.audit import AuditEvent
from models.base import Base
from models.clients import Api, Client
from models.factors import AccountLink, Authenticator, LinkPurpose, Passkey, RecoveryCode
from models.identities import Identity, IdentityKey
from models.imports import ImportMark
from models.organizations import Invitation, Membership, Organization, Role
from models.outbox import Delivery, DeliveryKind
from models.sign_up import SignUpInvitation
from models.site import Image, SigningKey, SiteSetting, StoredScope
from models.tokens import Family, Grant, Token, TokenKind

__all__ = [
    "AccountLink",
    "AccountType",
    "Api",
    "AuditEvent",
    "Authenticator",
    "Base",
    "Client",
    "DailyUse",
    "Delivery",
    "DeliveryKind",
    "Family",
    "Grant",
    "Identity",
    "IdentityKey",
    "Image",
    "ImportMark",
    "Invitation",
    "LinkPurpose",
    "Membership",
    "Organization",
    "Passkey",
    "RecoveryCode",
    "Refusal",
    "Role",
    "SignIn",
    "SignUpInvitation",
    "SigningKey",
    "SiteSetting",
    "StoredScope",
    "Token",
    "TokenKind",
    "User",
]
