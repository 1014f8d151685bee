-- A store as version 0.1 wrote it. Every later version must open it, so never edit this file.
PRAGMA application_id = 1282299763;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE events (
    sequence INTEGER PRIMARY KEY,
    received_at TEXT NOT NULL,
    id TEXT,
    type TEXT,
    body TEXT NOT NULL,
    reason TEXT,
    plant TEXT
);
INSERT INTO "events" VALUES(1,'2027-01-04T06:00:00+01:00','e1','order.created','{"id":"e1","type":"order.created","order":"A","board":"a","quantity":100}',NULL,NULL);
INSERT INTO "events" VALUES(2,'2027-01-04T06:00:00+01:00','e2','order.created','{"id":"e2","type":"order.created","order":"B","board":"b","quantity":200,"due":"2027-01-05T12:00:00+01:00"}',NULL,NULL);
INSERT INTO "events" VALUES(3,'2027-01-04T06:00:00+01:00','e3','order.created','{"id":"e3","type":"order.created","order":"C","board":"a","quantity":100}',NULL,NULL);
INSERT INTO "events" VALUES(4,'2027-01-04T06:00:00+01:00','e4','order.cancelled','{"id":"e4","type":"order.cancelled","order":"C"}',NULL,NULL);
INSERT INTO "events" VALUES(5,'2027-01-04T06:00:00+01:00','e5','order.pinned','{"id":"e5","type":"order.pinned","order":"B","line":"L1"}',NULL,NULL);
INSERT INTO "events" VALUES(6,'2027-01-04T06:00:00+01:00','e6','order.progress','{"id":"e6","type":"order.progress","order":"A","line":"L1","completed":40}',NULL,NULL);
INSERT INTO "events" VALUES(7,'2027-01-04T06:00:00+01:00','e7','machine.down','{"id":"e7","type":"machine.down","machine":"L2-CS","until":"2027-01-04T10:00:00+01:00"}',NULL,NULL);
INSERT INTO "events" VALUES(8,'2027-01-04T06:00:00+01:00','e8','order.created','{"id":"e8","type":"order.created","order":"D","board":"nope","quantity":100}','unknown board ''nope''','520f59c42c06a1b1');
CREATE TABLE facts (name TEXT PRIMARY KEY, value TEXT NOT NULL);
INSERT INTO "facts" VALUES('site','test');
INSERT INTO "facts" VALUES('plan','{"revision":1,"site":"test","timezone":"Europe/Berlin","planned_at":"2027-01-04T06:00:00+01:00","horizon_end":"2027-01-11T06:00:00+01:00","events_applied":7,"last_event":"e7","cost":310.0,"gap":0.0,"cost_breakdown":{"production":260.0,"changeovers":50.0,"feeder_moves":0.0},"penalties":{"late":0.0,"unplanned":0.0,"moves":0.0},"runs":[{"order":"A","board":"a","line":"L1","quantity":60,"cycle_seconds":36.0,"start":"2027-01-04T06:00:00+01:00","end":"2027-01-04T06:36:00+01:00","late":false,"reason":null,"due":null,"release":null,"priority":"normal","running":true,"pinned":false,"stopped":[],"passes":[{"side":"top","quantity":60,"changeover_seconds":0.0,"feeder_moves":0,"start":"2027-01-04T06:00:00+01:00","end":"2027-01-04T06:36:00+01:00"}],"cost":60.0},{"order":"B","board":"b","line":"L1","quantity":200,"cycle_seconds":36.0,"start":"2027-01-04T06:36:00+01:00","end":"2027-01-04T09:06:00+01:00","late":false,"reason":null,"due":"2027-01-05T12:00:00+01:00","release":null,"priority":"normal","running":false,"pinned":true,"stopped":[],"passes":[{"side":"top","quantity":200,"changeover_seconds":1800.0,"feeder_moves":0,"start":"2027-01-04T06:36:00+01:00","end":"2027-01-04T09:06:00+01:00"}],"cost":250.0}],"unplanned":[],"allocations":[{"board":"a","side":"top","line":"L1","cycle_seconds":36.0,"machines":[{"machine":"L1-CS","seconds":36.0,"parts":{"100n 0402":320}},{"machine":"L1-PAP","seconds":36.0,"parts":{"MCU":16}}],"stopped":[],"boards_per_panel":1,"bottleneck":"L1-CS","lower_bound_seconds":36.0,"feeder_moves":[]},{"board":"b","side":"top","line":"L1","cycle_seconds":36.0,"machines":[{"machine":"L1-CS","seconds":36.0,"parts":{"100n 0402":320}},{"machine":"L1-PAP","seconds":36.0,"parts":{"MCU":16}}],"stopped":[],"boards_per_panel":1,"bottleneck":"L1-CS","lower_bound_seconds":36.0,"feeder_moves":[]}],"changes":[{"order":"A","from":null,"to":"L1","quantity":60},{"order":"B","from":null,"to":"L1","quantity":200}],"lines":[{"line":"L1","up":true,"until":null,"job":"A","load":0.0185,"bottleneck":"L1-CS","machines":[{"machine":"L1-CS","kind":"CS","up":true,"until":null},{"machine":"L1-PAP","kind":"PAP","up":true,"until":null}],"downtime":[]},{"line":"L2","up":true,"until":null,"job":null,"load":0.0,"bottleneck":null,"machines":[{"machine":"L2-CS","kind":"CS","up":false,"until":"2027-01-04T10:00:00+01:00"},{"machine":"L2-PAP","kind":"PAP","up":true,"until":null}],"downtime":[{"start":"2027-01-04T06:00:00+01:00","end":"2027-01-04T10:00:00+01:00","cause":"outage","machine":"L2-CS"}]}],"warnings":[],"built":{"A":{"L1":40}}}');
INSERT INTO "facts" VALUES('plant','520f59c42c06a1b1');
CREATE TABLE plans (
    revision INTEGER PRIMARY KEY,
    sequence INTEGER NOT NULL,
    summary TEXT NOT NULL
);
INSERT INTO "plans" VALUES(1,8,'{"revision":1,"planned_at":"2027-01-04T06:00:00+01:00","cause":"events","events":7,"cost":310.0,"cost_change":310.0,"late_orders":0,"unplanned_units":0,"units_moved":0,"changes":[{"order":"A","from":null,"to":"L1","quantity":60},{"order":"B","from":null,"to":"L1","quantity":200}],"change_count":2}');
CREATE TABLE snapshots (
    sequence INTEGER PRIMARY KEY,
    taken_at TEXT NOT NULL,
    state TEXT NOT NULL
);
INSERT INTO "snapshots" VALUES(0,'1990-01-01T00:00:00+00:00','[]');
CREATE TABLE state (
    position INTEGER PRIMARY KEY,
    kind TEXT NOT NULL,
    name TEXT NOT NULL,
    value TEXT NOT NULL,
    UNIQUE (kind, name)
);
INSERT INTO "state" VALUES(1,'orders','A','{"id":"A","board":"a","quantity":100,"due":null,"release":null,"priority":"normal","pinned_line":null,"progress":{"L1":{"boards":40,"passes":{}}}}');
INSERT INTO "state" VALUES(2,'orders','B','{"id":"B","board":"b","quantity":200,"due":"2027-01-05T12:00:00+01:00","release":null,"priority":"normal","pinned_line":"L1","progress":{}}');
INSERT INTO "state" VALUES(3,'closed','C','"cancelled"');
INSERT INTO "state" VALUES(4,'machines','L2-CS','{"up":false,"as_of":"2027-01-04T06:00:00+01:00","until":"2027-01-04T10:00:00+01:00"}');
INSERT INTO "state" VALUES(5,'jobs','L1','{"order":"A","board":"a","side":"top","stopped":[]}');
INSERT INTO "state" VALUES(6,'tally','events_applied','7');
INSERT INTO "state" VALUES(7,'tally','last_event','"e7"');
CREATE INDEX events_by_id ON events (id) WHERE id IS NOT NULL;
CREATE INDEX events_without_id ON events (body) WHERE id IS NULL;
CREATE INDEX plans_by_sequence ON plans (sequence);
COMMIT;
