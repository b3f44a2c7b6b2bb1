"""Other providers that people sign in with. An identity there is bound to an account here."""
