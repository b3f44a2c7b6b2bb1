"""The forums that there is a bridge for. Each has its own lines of PHP, in `php/`."""

# Selects the two values that the kind's `paifang_member()` gives after the ID.
PROOF_QUERIES = {
    "discuz": "SELECT password, regdate FROM {prefix}common_member WHERE uid = :id",
    "phpbb": "SELECT user_password, user_regdate FROM {prefix}users WHERE user_id = :id",
    "mybb": "SELECT password, regdate FROM {prefix}users WHERE uid = :id",
    "hustoj": "SELECT password, reg_time FROM {prefix}users WHERE user_id = :id",
}
