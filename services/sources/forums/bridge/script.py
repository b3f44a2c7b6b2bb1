"""The file that an admin downloads: the shared part, with one kind's lines in it."""

import re
from pathlib import Path

from models import User
from services.sources.forums import bridge
from services.sources.forums.bridge.kinds import KINDS

PARTS = Path(__file__).with_name("php")


def write(actor: User, sign_in_address: str, test_address: str) -> str:
    own = (_part(name).removeprefix("<?php").strip() for name in KINDS[bridge.forum().kind].parts)
    values = {
        "SECRET": bridge.hand_out_secret(actor).get_secret_value(),
        "SIGN_IN_ADDRESS": _quoted(sign_in_address),
        "TEST_ADDRESS": _quoted(test_address),
        "FORUM": "\n\n".join(own),
    }
    return re.sub(f"%({'|'.join(values)})%", lambda slot: values[slot[1]], _part("paifang"))


def _part(name: str) -> str:
    return (PARTS / f"{name}.php").read_text(encoding="utf-8")


def _quoted(text: str) -> str:
    return re.sub(r"['\\]", r"\\\g<0>", text)
