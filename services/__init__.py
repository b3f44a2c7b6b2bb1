"""What the product does. Pages, JSON routes and commands all call these functions.

A function that takes an `actor` checks that account's right to act. A function that changes
something commits, unless its docstring leaves that to the caller.
"""
