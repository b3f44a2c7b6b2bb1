// What a host does with the MCP TypeScript SDK.

import { UnauthorizedError } from "@modelcontextprotocol/sdk/client/auth.js";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StreamableHTTPClientTransport } from "@modelcontextprotocol/sdk/client/streamableHttp.js";

import { ask, run } from "./harness.js";

function newProvider({ redirectUri, clientId }) {
  const kept = { client: clientId && { client_id: clientId } };
  return {
    kept,
    redirectUrl: redirectUri,
    clientMetadata: {
      client_name: "Assistant",
      redirect_uris: [redirectUri],
      grant_types: ["authorization_code", "refresh_token"],
      token_endpoint_auth_method: "none",
    },
    clientInformation: () => kept.client,
    saveClientInformation: (client) => (kept.client = client),
    tokens: () => kept.tokens,
    saveTokens: (tokens) => (kept.tokens = tokens),
    codeVerifier: () => kept.verifier,
    saveCodeVerifier: (verifier) => (kept.verifier = verifier),
    redirectToAuthorization: async (url) => (kept.code = await ask("authorize", url)),
  };
}

async function connect(url, authProvider) {
  const newTransport = () => new StreamableHTTPClientTransport(new URL(url), { authProvider });
  const client = new Client({ name: "Assistant", version: "1" });
  const first = newTransport();
  try {
    await client.connect(first);
  } catch (failure) {
    if (!(failure instanceof UnauthorizedError)) throw failure;
    await first.finishAuth(authProvider.kept.code);
    await client.connect(newTransport());
  }
  return client;
}

const scenarios = {
  async tools(client, { tools }, kept) {
    // From this list, the SDK checks each result against its tool's schema.
    await client.listTools();
    const results = {};
    for (const name of tools) results[name] = (await client.callTool({ name })).structuredContent;
    return { results, scope: kept.tokens.scope };
  },

  async refresh(client, _settings, kept) {
    const before = kept.tokens;
    await ask("revoke", before.access_token);
    const { structuredContent } = await client.callTool({ name: "whoami" });
    return { name: structuredContent.name, before, after: kept.tokens };
  },
};

await run(async (name, settings) => {
  const provider = newProvider(settings);
  const client = await connect(settings.url, provider);
  return scenarios[name](client, settings, provider.kept).finally(() => client.close());
});
