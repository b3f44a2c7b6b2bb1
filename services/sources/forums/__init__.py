"""Accounts that live in a forum's database, which is read on every sign-in and never written."""

SOURCE = "forum"
