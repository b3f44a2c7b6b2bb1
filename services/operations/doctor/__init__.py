"""What `paifang doctor` checks about this instance. No check starts the app or changes anything.

A result that is `ok` and has a `fix` is a warning: the set-up works, and may be meant.
"""
