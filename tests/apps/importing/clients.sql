-- A dump of the clients.db that pybbs (HenryHu/pybbs at cb2a870) wrote under Python 2.7.18.
-- Its own HTTP handler ran on loopback, with a byte array for the shared memory and its clock set
-- back. Each client but oauth_manage was registered at /clients/update. The members are in conftest.py.
BEGIN TRANSACTION;
CREATE TABLE clients(id text, secret text, name text, user int, description text, redirect_uri text, created timestamp, type text, website text, logo text, response_type text, grant_type text, extra_info text, scopes text);
INSERT INTO "clients" VALUES('oauth_manage','','oauth_manage',1,'oauth_manage','/res/clients.html','2017-06-01 12:00:00.004786','public','','','token','','','auth,clientdb');
INSERT INTO "clients" VALUES('reader','pw4reader','Board Reader',2,'Reads boards','https://reader.example/cb,displaycode','2017-06-01 12:00:00.023336','public','https://reader.example/','','code','authorization_code,refresh_token','','bbs,auth');
INSERT INTO "clients" VALUES('0','0','Web BBS',2,'0','http://web.example/bbs','2017-06-01 12:00:00.034354','public','','','code,token','authorization_code','','bbs');
INSERT INTO "clients" VALUES('portal','a-long-secret-of-the-portal','portal',3,'portal','https://portal.example/bbs/token, /auth/displaycode','2017-06-01 12:00:00.060556','confidential','','/res/defappicon.png','code','authorization_code,refresh_token,password,client_credentials','','auth,clientdb');
INSERT INTO "clients" VALUES('nosecret','','nosecret',3,'nosecret','http://localhost:5000/cb','2017-06-01 12:00:00.074169','public','','','code,token','authorization_code,refresh_token','','bbs,auth');
INSERT INTO "clients" VALUES('orphan','pw4orphan','orphan',5,'orphan','displaycode','2017-06-01 12:00:00.085785','public','','','code','authorization_code,refresh_token','','bbs,auth');
INSERT INTO "clients" VALUES('my app','pw4myapp','my app',3,'my app','displaycode','2017-06-01 12:00:00.097764','public','','','code','authorization_code,refresh_token','','bbs,auth');
INSERT INTO "clients" VALUES('unticked','pw4unticked','unticked',3,'unticked','displaycode','2017-06-01 12:00:00.109887','public','','','','','','bbs,auth');
COMMIT;
