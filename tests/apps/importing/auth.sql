-- A dump of the auth.db from the same run as clients.sql, without the rows of sessions. Each token
-- came from /auth/token. bob's for "reader" had been refreshed once, and "removed" was then removed.
BEGIN TRANSACTION;
CREATE TABLE refreshments(id text, uid int, created timestamp, client_id text, create_ip text, last_use timestamp, last_ip text, scopes text);
INSERT INTO "refreshments" VALUES('U47bNY1QGt1IPqdvGQeoHe0MzVXG8pSYTUiZ4MSY8UEoom5Wtj67XC42w77efXuxg18Svf2aKQwQcFCIGNhv2lG16lpieyXd6y5QOuvH7cspTxeQ15N4UjvFNvIhwoOG',3,'2017-06-01 12:00:00.144042','reader','127.0.0.1','2017-06-01 12:00:00.144053','127.0.0.1','bbs,auth');
INSERT INTO "refreshments" VALUES('rFFfDySgk5HRYtHvgQLDv6PI95XwNInyoboN4AazJIIFA4Vzt9tYCqrwC8twS8eKPxBnmgptqJa29ko7dXBPMevQSc45NLaocP3ZTuwWfVilZkHm2LEb48GhJXVPTnI4',2,'2017-06-01 12:00:00.152085','reader','127.0.0.1','2017-06-01 12:00:00.152103','127.0.0.1','auth');
INSERT INTO "refreshments" VALUES('4OUkjMcrisurUM1ghsnTmFnif7x436tNUH72GW196k328wkpjAskdDLzbOE9jdFwPMKYIVX6woWkTGkUcrfIhsQXwuwwGBCl1uYsXBPAVorirDrCrXpgUT1cRC7VlcbI',4,'2017-06-01 12:00:00.164182','reader','127.0.0.1','2017-06-01 12:00:00.164194','127.0.0.1','bbs,auth');
INSERT INTO "refreshments" VALUES('k3Cs38CyMfI5ipPT6ai01edvdT1KHNQySMKD1iSmr5ppGrskt0OZi6XLI73kURq51FnGiYG4jnwAGw9eCUKfxGo4eGxaa0qWYALcZa7tY3aHxdXmvUkld8qqM2mSsUbo',5,'2017-06-01 12:00:00.171339','reader','127.0.0.1','2017-06-01 12:00:00.171349','127.0.0.1','bbs,auth');
INSERT INTO "refreshments" VALUES('pvS2XJHmUpSTEkbZi463Sqj9YQrWBDMI41ioIngfx3hG5C6IXFxWA8LFcEvSIsRt1ptLH5CKmIHdYXUbccXnqYerVv3VMRlh3Ev5l2Ac6f8bBZMdEFTHZnanQ2M3c8CZ',6,'2017-06-01 12:00:00.179797','reader','127.0.0.1','2017-06-01 12:00:00.179805','127.0.0.1','bbs,auth');
INSERT INTO "refreshments" VALUES('qA66RIEMb9wewqS2HZhWMUBD5UqlLtmpNVtvnZv2H946orYi35Pw2lmrlUi3iO9seUCLsjXgWuFPwKPOUvUdXPQlYjDZEQAT0PBRfndij9vYBb3GZpJekPWmlodCz4lP',2,'2017-06-01 12:00:00.192624','portal','127.0.0.1','2017-06-01 12:00:00.192635','127.0.0.1','auth,clientdb');
INSERT INTO "refreshments" VALUES('7WjdDxTGwhkCNo6kwaCVeW5YmWTseXOED1YOQTHsWNKlfJVmD9mACcjEx31XvKuyiLYecVH1akG75rmkeb8ib2zkWka1FCesNAOylErHwRpvlF2MmyzhmNeSzUpuslao',2,'2017-06-01 12:00:00.199923','nosecret','127.0.0.1','2017-06-01 12:00:00.199933','127.0.0.1','bbs,auth');
INSERT INTO "refreshments" VALUES('qqPgP9YY6m6GGJSuzx0mVgipSF9DjlL2zBxXgexzWaUBT78MqDKp7ffL4sK2FdeZDyv0DZx63GBdjSD0ZzPYpyBe7kUNHH7ClyriV8c1Pbl6saKfcsSh6SBC67LpikSH',3,'2017-06-01 12:00:00.211734','orphan','127.0.0.1','2017-06-01 12:00:00.211745','127.0.0.1','bbs,auth');
INSERT INTO "refreshments" VALUES('x7TRVCK23oqhJ2EEt6kIxjqHMl8d4mK7p3wxX6uiD5EgBb1f3FkzP2sVvZh2mxHMACNixTnyBMQbxdIQtYdUU46kq3KgkhzHOOuYUKi9vjf4UUkYkwcsU5y8ACesGjrb',2,'2017-06-01 12:00:00.219514','removed','127.0.0.1','2017-06-01 12:00:00.219523','127.0.0.1','bbs,auth');
CREATE TABLE sessions(id text, username text, created timestamp, last_seen timestamp, login_ip text, last_ip text, scopes text);
CREATE INDEX idx_id_sessions on sessions ( id );
COMMIT;
