"""phpBB 3."""

# ruff: noqa: S608 (only constants are joined)

from core.i18n import N_
from services.sources.forums import entities
from services.sources.forums.kind import Extra, Kind

# The ban list's entries that hold for this member. Those for an email only stop a registration.
_ENTRIES = """
    SELECT 1 FROM {prefix}banlist b
    WHERE b.ban_userid = u.user_id AND b.ban_email = '' AND (b.ban_end = 0 OR b.ban_end >= :now)"""

# A forum with no ranks for posts has no levels. Special ranks are in no order.
_RANK = """
    SELECT SUM(r.rank_min <= u.user_posts) FROM {prefix}ranks r WHERE r.rank_special = 0"""
# Before 3.1, the types were numbers.
_DRIVER = """CASE u.user_avatar_type WHEN '1' THEN 'upload' WHEN '2' THEN 'remote'
    WHEN '3' THEN 'local' ELSE SUBSTRING_INDEX(u.user_avatar_type, '.', -1) END"""


def _config(name: str, ending: str = "''") -> str:
    return f"""(SELECT c.config_value FROM {{prefix}}config c
        WHERE c.config_name = CONCAT('{name}', {ending}))"""


def _avatar(gallery: str) -> str:
    return f"""CASE IF(u.user_avatar = '', '', {_DRIVER})
        WHEN 'upload' THEN CONCAT('download/file.php?avatar=', u.user_avatar)
        WHEN 'local' THEN CONCAT({gallery}, '/', u.user_avatar)
        WHEN 'remote' THEN u.user_avatar
        WHEN 'gravatar' THEN
            CONCAT('https://gravatar.com/avatar/', SHA2(LOWER(TRIM(u.user_avatar)), 256)) END"""


PHPBB = Kind(
    title="phpBB",
    hash_scheme="phpbb",
    default_prefix="phpbb_",
    landmark=("users", "username_clean"),
    tables="{prefix}users u",
    columns={
        "id": "u.user_id",
        "username": "u.username",
        "email": "u.user_email",
        "password": "u.user_password",
        "joined": "u.user_regdate",
        # The types are 0 normal, 1 inactive, 2 bot or guest, and 3 founder, whom no ban touches.
        "banned": f"""CASE
            WHEN u.user_type NOT IN (0, 3) THEN 'inactive'
            WHEN u.user_type = 0 AND EXISTS ({_ENTRIES} AND b.ban_exclude = 0)
                AND NOT EXISTS ({_ENTRIES} AND b.ban_exclude = 1) THEN 'banned' END""",
    },
    # The indexed column has look-alike characters swapped, so other names need a scan.
    by_name="u.username_clean = :key OR (NOT :is_plain AND LOWER(u.username) = LOWER(:login))",
    by_email="u.user_email IN (:login, :key)",
    groups="""
        SELECT m.user_id, g.group_id, g.group_name
        FROM {prefix}user_group m JOIN `{prefix}groups` g ON g.group_id = m.group_id
        WHERE m.user_id IN :ids AND m.user_pending = 0""",
    all_groups="SELECT group_id, group_name FROM `{prefix}groups` ORDER BY group_id",
    site_name=f"SELECT {_config('sitename')}",
    site_url=f"""SELECT CONCAT({_config("server_protocol")}, {_config("server_name")},
        ':', {_config("server_port")}, {_config("script_path")})""",
    profile_page="memberlist.php?mode=viewprofile&u={id}",
    meanings={"level": N_("How many of the forum's ranks the member's posts have earned.")},
    details={
        "avatar_url": [
            f"""IF({_config("allow_avatar")} AND {_config("allow_avatar_", _DRIVER)},
                {_avatar(_config("avatar_gallery_path"))}, NULL)""",
            _avatar("'images/avatars/gallery'"),
        ],
        "level": [_RANK],
        "posts": ["u.user_posts"],
    },
    extras=[
        Extra(
            table="{prefix}ranks", columns="rank_min, rank_special", loss=N_("nobody has a level")
        ),
        Extra(
            table="{prefix}config",
            columns="config_name, config_value",
            loss=N_("avatars of a type that the forum has turned off still show"),
        ),
    ],
    escapes=dict.fromkeys(("username", "email", "group", "avatar_url"), entities.htmlspecialchars),
)
