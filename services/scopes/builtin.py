"""The scopes that every site has, each with the words that the consent page shows for it."""

from core.i18n import N_

IDENTITY = {
    "openid": N_("Confirm that it is you when you sign in"),
    "profile": N_("See your name and avatar"),
    "profile:read": N_("See your name, avatar and email address"),
    "email": N_("See your email address"),
    "groups": N_("See which groups you belong to"),
    "offline_access": N_("Keep its access while you are away"),
    "xmoj_profile": N_("See which XMOJ account is bound to yours"),
}

# Sites had scopes of this name before it was built in. One that has keeps its own.
FORUM = "forum"
FORUM_WORDS = N_(
    "See your forum ID, level, post count, credits, join date and whether you are muted"
)

MCP_TOOLS = {
    "authorizations:read": N_("See which apps you have authorized, and what each may do"),
    "apps:read": N_("See the apps that you own and their settings, but not their secrets"),
}
FOR_MCP = ("profile", *MCP_TOOLS)

MASTODON = {
    "read": N_("Read all of your account's data"),
    "read:accounts": N_("See account details, such as your name and avatar"),
    "read:blocks": N_("See whom you have blocked"),
    "read:bookmarks": N_("See your bookmarks"),
    "read:favourites": N_("See your favourites"),
    "read:filters": N_("See your content filters"),
    "read:follows": N_("See whom you follow"),
    "read:lists": N_("See your lists"),
    "read:mutes": N_("See whom you have muted"),
    "read:notifications": N_("Read your notifications"),
    "read:search": N_("Search as you"),
    "read:statuses": N_("Read the posts that you can read"),
    "write": N_("Post as you, and change all of your account's data"),
    "write:accounts": N_("Edit your profile"),
    "write:blocks": N_("Block and unblock people for you"),
    "write:bookmarks": N_("Add and remove your bookmarks"),
    "write:conversations": N_("Mute and delete your conversations"),
    "write:favourites": N_("Add and remove your favourites"),
    "write:filters": N_("Edit your content filters"),
    "write:follows": N_("Follow and unfollow people for you"),
    "write:lists": N_("Edit your lists"),
    "write:media": N_("Upload pictures and videos as you"),
    "write:mutes": N_("Mute and unmute people for you"),
    "write:notifications": N_("Clear your notifications"),
    "write:reports": N_("Report people in your name"),
    "write:statuses": N_("Publish and delete posts as you"),
    "follow": N_("Change whom you follow, block and mute"),
    "push": N_("Receive your push notifications"),
}

MASTODON_ADMIN = {
    "admin:read": N_("Read all of the site's data, as an admin"),
    "admin:read:accounts": N_("See the private details of every account"),
    "admin:read:reports": N_("Read every report"),
    "admin:read:domain_allows": N_("See the allowed domains"),
    "admin:read:domain_blocks": N_("See the blocked domains"),
    "admin:read:ip_blocks": N_("See the blocked IP addresses"),
    "admin:read:email_domain_blocks": N_("See the blocked email domains"),
    "admin:read:canonical_email_blocks": N_("See the blocked email addresses"),
    "admin:write": N_("Change all of the site's data, as an admin"),
    "admin:write:accounts": N_("Moderate any account"),
    "admin:write:reports": N_("Act on any report"),
    "admin:write:domain_allows": N_("Change the allowed domains"),
    "admin:write:domain_blocks": N_("Change the blocked domains"),
    "admin:write:ip_blocks": N_("Change the blocked IP addresses"),
    "admin:write:email_domain_blocks": N_("Change the blocked email domains"),
    "admin:write:canonical_email_blocks": N_("Change the blocked email addresses"),
}
