// Storage for oidc-provider: a JSON string for each record, and one round trip for each write.
import Redis from "ioredis";

export const redis = new Redis({
  path: `${process.env.BENCH_FOLDER}/redis.sock`,
  enableAutoPipelining: true,
});

const UNDER_A_GRANT = new Set(["AccessToken", "AuthorizationCode", "RefreshToken"]);
const SPENDABLE = new Set(["AuthorizationCode", "RefreshToken"]);

export class Adapter {
  constructor(model) {
    this.model = model;
  }

  key(id) {
    return `${this.model}:${id}`;
  }

  async upsert(id, payload, seconds) {
    const key = this.key(id);
    const text = JSON.stringify(payload);
    const writes = [
      SPENDABLE.has(this.model) ? redis.hset(key, "text", text) : redis.set(key, text, "EX", seconds),
    ];
    if (SPENDABLE.has(this.model)) writes.push(redis.expire(key, seconds));
    if (UNDER_A_GRANT.has(this.model) && payload.grantId) {
      const members = this.key(`of-grant:${payload.grantId}`);
      writes.push(redis.rpush(members, key), redis.expire(members, seconds));
    }
    if (this.model === "Session") writes.push(redis.set(this.key(`uid:${payload.uid}`), id, "EX", seconds));
    await Promise.all(writes);
  }

  async find(id) {
    if (!SPENDABLE.has(this.model)) return JSON.parse(await redis.get(this.key(id))) ?? undefined;
    const [text, consumed] = await redis.hmget(this.key(id), "text", "consumed");
    if (!text) return undefined;
    return consumed ? { ...JSON.parse(text), consumed: Number(consumed) } : JSON.parse(text);
  }

  async findByUid(uid) {
    return this.find(await redis.get(this.key(`uid:${uid}`)));
  }

  async consume(id) {
    await redis.hset(this.key(id), "consumed", Math.floor(Date.now() / 1000));
  }

  async destroy(id) {
    await redis.del(this.key(id));
  }

  async revokeByGrantId(grantId) {
    const members = this.key(`of-grant:${grantId}`);
    await redis.del(members, ...(await redis.lrange(members, 0, -1)));
  }
}
