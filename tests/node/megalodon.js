// What Whalebird and Fedistar do with megalodon.

import megalodon from "megalodon";

import { ask, run } from "./harness.js";

const { default: generator, detector } = megalodon;

const scenarios = {
  async signIn({ url }) {
    const kind = await detector(url);
    const anonymous = generator(kind, url);
    const instance = (await anonymous.getInstance()).data;
    const app = await anonymous.registerApp("Whalebird", { website: "https://whalebird.example" });
    const code = await ask("authorize", app.url);
    const token = await anonymous.fetchAccessToken(app.client_id, app.client_secret, code);

    const client = generator(kind, url, token.access_token);
    const account = (await client.verifyAccountCredentials()).data;
    const verified = (await client.verifyAppCredentials()).data;
    await client.revokeToken(app.client_id, app.client_secret, token.access_token);
    const afterwards = await client.verifyAccountCredentials().catch((error) => error.response);
    return { kind, instance, token, account, app: verified, afterwards: afterwards.status };
  },
};

await run((name, settings) => scenarios[name](settings));
