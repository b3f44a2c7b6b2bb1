// A real oidc-provider, with its own development pages, at which any name and password sign in.
// Usage: node issuer.js PORT CLIENT_AS_JSON

import Provider from "oidc-provider";

const [port, client] = process.argv.slice(2);

const claimsOf = (name) => ({
  sub: name,
  preferred_username: name,
  email: `${name}@example.org`,
  email_verified: true,
});

new Provider(`http://127.0.0.1:${port}`, {
  clients: [JSON.parse(client)],
  claims: { profile: ["preferred_username"], email: ["email", "email_verified"] },
  pkce: { required: () => true },
  findAccount: (_context, accountId) => ({ accountId, claims: () => claimsOf(accountId) }),
}).listen(port, "127.0.0.1");
