"""The protocol engine. It knows no URL family, template or Flask request.

A code's life, in reading order: `authorization.checks`, `authorization.consent`,
`authorization.reply`, then `server`, `endpoints.grants` and `tokens.issuing`.
"""
