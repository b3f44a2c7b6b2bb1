// Stores the population through oidc-provider's own models, and writes each user's cookies.
import { createHmac } from "node:crypto";
import { writeFileSync } from "node:fs";

import { redis } from "./adapter.mjs";
import approvals from "./approvals.json" with { type: "json" };
import { provider } from "./provider.mjs";
import settings from "./settings.json" with { type: "json" };
import users from "./users.json" with { type: "json" };

const { scope, longSeconds } = settings;
const sessions = new Map(users.map(({ name }) => [name, new provider.Session()]));

async function approve([accountId, clientId, accessToken, refreshToken]) {
  const grant = new provider.Grant({ accountId, clientId });
  grant.addOIDCScope(scope);
  const grantId = await grant.save();
  sessions.get(accountId).grantIdFor(clientId, grantId);
  const client = await provider.Client.find(clientId);
  const shared = { accountId, client, grantId, scope, gty: "authorization_code", expiresIn: longSeconds };
  // A token that is given its value must be given its format too.
  await Object.assign(new provider.AccessToken(shared), { jti: accessToken, format: "opaque" }).save();
  await Object.assign(new provider.RefreshToken(shared), { jti: refreshToken, format: "opaque" }).save();
}

async function signIn(user) {
  await redis.set(`account:${user.name}`, JSON.stringify(user));
  const session = sessions.get(user.name);
  session.loginAccount({ accountId: user.name, amr: ["pwd"] });
  await session.save(longSeconds);
  const cookie = `_session=${session.jti}`;
  const signature = createHmac("sha1", settings.cookieKey).update(cookie).digest("base64url");
  return `${cookie}; _session.sig=${signature}`;
}

await Promise.all(approvals.map(approve));
const cookies = await Promise.all(users.map(signIn));
writeFileSync(`${process.env.BENCH_FOLDER}/cookies.txt`, cookies.join("\n"));
await redis.quit();
