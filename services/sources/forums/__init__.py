"""Accounts that live in a forum's database or file, which is read at sign-in and never written."""

SOURCE = "forum"
