// What an app does with openid-client. Each scenario returns what it saw, for the test to judge.

import * as client from "openid-client";

import { ask, run } from "./harness.js";

async function discover({ issuer, clientId, secret, authentication, algorithm, privateJwk }) {
  const curve = { name: "ECDSA", namedCurve: "P-256" };
  const credential = privateJwk
    ? await crypto.subtle.importKey("jwk", privateJwk, curve, false, ["sign"])
    : secret;
  return client.discovery(new URL(issuer), clientId, undefined, client[authentication](credential), {
    algorithm,
    // The first allows plain HTTP, and the second checks the signature of each ID token.
    execute: [client.allowInsecureRequests, client.enableNonRepudiationChecks],
  });
}

async function signIn(config, { redirectUri, parameters, pushes }, options) {
  const checks = {
    pkceCodeVerifier: client.randomPKCECodeVerifier(),
    expectedState: client.randomState(),
    expectedNonce: client.randomNonce(),
    maxAge: 300,
  };
  const request = {
    redirect_uri: redirectUri,
    scope: "openid profile email",
    code_challenge: await client.calculatePKCECodeChallenge(checks.pkceCodeVerifier),
    code_challenge_method: "S256",
    state: checks.expectedState,
    nonce: checks.expectedNonce,
    max_age: checks.maxAge,
    ...parameters,
  };
  const url = pushes
    ? await client.buildAuthorizationUrlWithPAR(config, request, options)
    : client.buildAuthorizationUrl(config, request);
  const callback = await ask("authorize", url);
  const arrived = new Request(callback.url, callback);
  return client.authorizationCodeGrant(config, arrived, checks, undefined, options);
}

/** The OAuth error that a call ends in, or null. Any other failure ends the scenario. */
async function errorOf(call) {
  try {
    await call;
    return null;
  } catch (failure) {
    const error = failure.error ?? failure.cause?.[0]?.parameters?.error;
    if (!error) throw failure;
    return error;
  }
}

const scenarios = {
  discovery: (config) => config.serverMetadata(),

  async signIn(config, settings) {
    const tokens = await signIn(config, settings);
    const claims = tokens.claims();
    return { claims, user: await client.fetchUserInfo(config, tokens.access_token, claims.sub) };
  },

  refusedSignIn: (config, settings) => errorOf(signIn(config, settings)),

  async refresh(config, settings) {
    const first = await signIn(config, settings);
    const second = await client.refreshTokenGrant(config, first.refresh_token);
    return {
      before: first.claims(),
      after: second.claims(),
      user: await client.fetchUserInfo(config, second.access_token, first.claims().sub),
      reuse: await errorOf(client.refreshTokenGrant(config, first.refresh_token)),
    };
  },

  async revocation(config, settings) {
    const tokens = await signIn(config, settings);
    const before = await client.tokenIntrospection(config, tokens.access_token);
    await client.tokenRevocation(config, tokens.refresh_token);
    return {
      before,
      after: await client.tokenIntrospection(config, tokens.access_token),
      userinfo: await errorOf(client.fetchUserInfo(config, tokens.access_token, before.sub)),
      refresh: await errorOf(client.refreshTokenGrant(config, tokens.refresh_token)),
    };
  },

  async dpop(config, settings) {
    const DPoP = client.getDPoPHandle(config, await client.randomDPoPKeyPair(settings.proofs));
    const first = await signIn(config, settings, { DPoP });
    const tokens = await client.refreshTokenGrant(config, first.refresh_token, undefined, { DPoP });
    const about = await client.tokenIntrospection(config, tokens.access_token);
    return {
      about,
      thumbprint: await DPoP.calculateThumbprint(),
      user: await client.fetchUserInfo(config, tokens.access_token, about.sub, { DPoP }),
      withoutKey: await errorOf(client.fetchUserInfo(config, tokens.access_token, about.sub)),
    };
  },

  async device(config) {
    const started = await client.initiateDeviceAuthorization(config, { scope: "openid profile" });
    const polling = client.pollDeviceAuthorizationGrant(config, started);
    await ask("connect", started.verification_uri_complete);
    return (await polling).claims();
  },

  async logout(config, settings) {
    const tokens = await signIn(config, settings);
    const url = client.buildEndSessionUrl(config, {
      id_token_hint: tokens.id_token,
      post_logout_redirect_uri: settings.goodbye,
      state: "farewell",
    });
    return { claims: tokens.claims(), arrived: await ask("authorize", url) };
  },

  async clientCredentials(config) {
    const tokens = await client.clientCredentialsGrant(config, { scope: "profile" });
    return { tokens, about: await client.tokenIntrospection(config, tokens.access_token) };
  },
};

await run(async (name, settings) => scenarios[name](await discover(settings), settings));
