import { generateKeyPairSync } from "node:crypto";
import Provider from "oidc-provider";

import { Adapter, redis } from "./adapter.mjs";
import settings from "./settings.json" with { type: "json" };

const { accessSeconds, longSeconds } = settings;
const { privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });

function describe([id, secret]) {
  const uses =
    id === settings.service
      ? { grant_types: ["client_credentials"], response_types: [], redirect_uris: [] }
      : { grant_types: ["authorization_code", "refresh_token"], redirect_uris: [settings.callback] };
  return { client_id: id, client_secret: secret, ...uses };
}

// Accounts are read from the store on each request, as the other servers read theirs.
async function findAccount(_context, accountId) {
  const user = JSON.parse(await redis.get(`account:${accountId}`));
  if (!user) return undefined;
  const claims = { ...user, sub: accountId, preferred_username: user.name, email_verified: true };
  return { accountId, claims: () => claims };
}

export const provider = new Provider(process.env.BENCH_ISSUER, {
  adapter: Adapter,
  clients: Object.entries(settings.secrets).map(describe),
  findAccount,
  jwks: { keys: [privateKey.export({ format: "jwk" })] },
  cookies: { keys: [settings.cookieKey] },
  scopes: ["openid", "offline_access", settings.serviceScope],
  claims: { profile: ["name", "preferred_username"], email: ["email", "email_verified"] },
  features: {
    devInteractions: { enabled: false },
    clientCredentials: { enabled: true },
    introspection: {
      enabled: true,
      allowedPolicy: (_context, client, token) => token.clientId === client.clientId,
    },
  },
  pkce: { required: () => true },
  // As on the other servers: every code gives a refresh token, and tokens outlive the sign-in.
  issueRefreshToken: () => true,
  expiresWithSession: () => false,
  rotateRefreshToken: true,
  ttl: {
    AccessToken: accessSeconds,
    ClientCredentials: accessSeconds,
    IdToken: accessSeconds,
    Interaction: accessSeconds,
    Grant: longSeconds,
    RefreshToken: longSeconds,
    Session: longSeconds,
  },
});
