-- A journal as version 1.0.0 wrote it. Every later version must open it whole: never edit it.
BEGIN TRANSACTION;
CREATE TABLE answers (seq INTEGER PRIMARY KEY, key TEXT NOT NULL, time INTEGER NOT NULL, result TEXT NOT NULL);
INSERT INTO "answers" VALUES(1,'incomer/"a1"',1797857421124831,'{"id":"a1","command":"open","status":"confirmed","reason":null,"message":"the breaker is open","time":"2026-12-21T12:50:21.124Z"}');
CREATE TABLE events (seq INTEGER PRIMARY KEY AUTOINCREMENT, device TEXT NOT NULL, is_trip INTEGER NOT NULL, waiting INTEGER NOT NULL, payload TEXT NOT NULL, lead_up TEXT);
INSERT INTO "events" VALUES(1,'incomer',1,0,'{"event_type":"trip","id":"f620ea4d369609e5-1-b739d8b2","device":"incomer","time":"2026-12-21T12:50:21.032Z","cause":"neutral","cause_code":6,"description":"Overcurrent in the neutral","breaker_time":"2026-12-01T10:00:00","duration":1.0,"current_l1":1158,"current_l2":1158,"current_l3":1158,"current_neutral":2400,"raw":"2612 0110 0000 0006 0064 0486 0486 0486 0960","recovered":false,"more_may_be_missing":false}','[{"time":"2026-12-21T12:50:20.838Z","load":72.4,"current_l1":1158,"current_l2":1158,"current_l3":1158,"voltage_line_average":398.4,"active_power":735}]');
INSERT INTO "events" VALUES(2,'incomer',0,0,'{"event_type":"closed","id":"c5ccb4578c88a73f","device":"incomer","time":"2026-12-21T12:50:21.187Z","source":"external"}',NULL);
INSERT INTO "events" VALUES(3,'incomer',1,1,'{"event_type":"trip","id":"f620ea4d369609e5-2-50970ae7","device":"incomer","time":"2026-12-21T12:50:21.645Z","cause":"earth_fault","cause_code":4,"description":"Earth fault","breaker_time":"2026-12-01T10:01:00","duration":1.0,"current_l1":1158,"current_l2":2200,"current_l3":1158,"current_neutral":0,"raw":"2612 0110 0100 0004 0064 0486 0898 0486 0000","recovered":false,"more_may_be_missing":false}','[{"time":"2026-12-21T12:50:20.838Z","load":72.4,"current_l1":1158,"current_l2":1158,"current_l3":1158,"voltage_line_average":398.4,"active_power":735},{"time":"2026-12-21T12:50:21.582Z","load":72.4,"current_l1":1158,"current_l2":1158,"current_l3":1158,"voltage_line_average":398.4,"active_power":735}]');
CREATE TABLE notes (key TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;
INSERT INTO "notes" VALUES('announced','{"breaker2mqtt/incomer/":true}');
INSERT INTO "notes" VALUES('device/incomer','{"log":[[9746,272,256,4,100],[9746,272,0,6,100],[0,0,0,0,0],[0,0,0,0,0],[0,0,0,0,0],[0,0,0,0,0],[0,0,0,0,0],[0,0,0,0,0]],"before_clearing":[],"partial":false,"early":null,"unit":"07D007D0","address":3,"epoch":"f620ea4d369609e5","count":2,"last_trip":"2026-12-21T12:50:21.645Z","locked_out":true,"tripped":true,"fault":0,"overloaded":false,"switched_on":0}');
CREATE INDEX events_by_kind ON events (is_trip, waiting, seq);
CREATE INDEX events_waiting ON events (seq) WHERE waiting = 1;
CREATE INDEX trips_by_device ON events (device, seq) WHERE is_trip = 1;
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('events',3);
COMMIT;
PRAGMA user_version = 1;
