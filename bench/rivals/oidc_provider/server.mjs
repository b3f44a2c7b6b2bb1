import { provider } from "./provider.mjs";

const { hostname, port } = new URL(provider.issuer);
provider.on("server_error", (_context, error) => console.error(error));
provider.listen(Number(port), hostname);
