"""HUSTOJ, where the name is the user ID and rights stand in for groups."""

# ruff: noqa: S608 (only constants are joined)

from dataclasses import replace

from core.i18n import N_
from services.sources.forums import entities
from services.sources.forums.kind import Kind

# HUSTOJ sets this time zone on its own connection, whatever the server's is.
_TODAY = "DATE(:utc_now + INTERVAL 8 HOUR)"
_DEFUNCT = "IF(u.defunct = 'N', NULL, 'inactive')"
# A letter and a number is a right to one contest or problem. HUSTOJ ignores `p.defunct`.
_IS_GROUP = "p.rightstr NOT REGEXP '^[a-z][0-9]+$'"
# HUSTOJ keeps no avatars. Its usual theme finds one by the email.
_AVATAR = """CASE
    WHEN u.email LIKE '_%@qq.com' THEN
        CONCAT('https://q1.qlogo.cn/g?b=qq&nk=', SUBSTRING_INDEX(u.email, '@', 1), '&s=5')
    WHEN u.email LIKE '%@%' THEN
        CONCAT('https://www.gravatar.com/avatar/', MD5(LOWER(TRIM(u.email)))) END"""

_WITHOUT_EXPIRY = Kind(
    title="HUSTOJ",
    hash_scheme="hustoj",
    landmark=("users", "defunct"),
    tables="{prefix}users u",
    columns={
        "id": "u.user_id",
        "username": "u.user_id",
        "email": "u.email",
        "password": "u.password",
        "joined": "u.reg_time",
        "banned": _DEFUNCT,
    },
    # Only what members type is escaped, and not what an admin imports.
    escapes=dict.fromkeys(("email", "display_name"), entities.htmlentities),
    by_email="u.email IN (:login, :typed)",
    groups=f"""
        SELECT u.user_id, p.rightstr, p.rightstr
        FROM {{prefix}}users u JOIN {{prefix}}privilege p ON p.user_id = u.user_id
        WHERE u.user_id IN :ids AND {_IS_GROUP}""",
    all_groups=f"""
        SELECT DISTINCT p.rightstr, p.rightstr FROM {{prefix}}privilege p
        WHERE {_IS_GROUP} ORDER BY 1""",
    profile_page="userinfo.php?user={id}",
    meanings={"level": N_("How many problems the member has solved.")},
    details={
        "display_name": ["u.nick"],
        "avatar_url": [_AVATAR],
        "level": ["u.solved"],
        # An upgrade adds these as unsigned, and the balance may be below 0.
        "credits": ["CAST(u.coin_earned + u.coin_bonus AS SIGNED) - CAST(u.coin_spent AS SIGNED)"],
        "joined": ["u.reg_time - INTERVAL 8 HOUR"],
    },
)

HUSTOJ = replace(
    _WITHOUT_EXPIRY,
    columns={
        **_WITHOUT_EXPIRY.columns,
        "banned": f"COALESCE({_DEFUNCT}, IF(u.expiry_date < {_TODAY}, 'expired', NULL))",
    },
    fallback=_WITHOUT_EXPIRY,
)
