/** The scanner's file format. Messages are stored as protobuf and instants as milliseconds. */

import type { Schema } from '@zonecut/storage';

export const SCHEMA: Schema = {
  tag: 'ZCsc',
  version: 1,
  sql: `
    CREATE TABLE facts (name TEXT PRIMARY KEY, json TEXT NOT NULL) STRICT, WITHOUT ROWID;

    -- A child that has left the parent stays, with no verdict, so that a damaged source cannot lift a lock.
    CREATE TABLE children (
      domain TEXT PRIMARY KEY,
      listed BLOB NOT NULL,
      believed BLOB,
      recollection BLOB,
      notes TEXT NOT NULL,
      locked INTEGER NOT NULL,
      verdict INTEGER,
      due_at REAL,
      asked_at REAL,
      leased_until REAL,
      restore_at REAL,
      removed_at REAL
    ) STRICT;
    CREATE INDEX children_by_verdict ON children (verdict, domain);
    CREATE INDEX children_due ON children (due_at) WHERE due_at IS NOT NULL;
    CREATE INDEX children_asked ON children (asked_at) WHERE asked_at IS NOT NULL;
    CREATE INDEX children_leased ON children (leased_until) WHERE leased_until IS NOT NULL;
    CREATE INDEX children_to_restore ON children (restore_at) WHERE restore_at IS NOT NULL;
    CREATE INDEX children_removed ON children (removed_at) WHERE removed_at IS NOT NULL;

    CREATE TABLE reports (domain TEXT PRIMARY KEY, report BLOB NOT NULL) STRICT;

    CREATE TABLE intents (
      domain TEXT PRIMARY KEY,
      change BLOB NOT NULL,
      notes TEXT NOT NULL,
      lane TEXT NOT NULL,
      staged_at REAL NOT NULL,
      try_at REAL
    ) STRICT;
    CREATE INDEX intents_by_lane ON intents (lane, staged_at) WHERE try_at IS NOT NULL;

    CREATE TABLE history (
      sequence INTEGER PRIMARY KEY AUTOINCREMENT,
      domain TEXT NOT NULL,
      at REAL NOT NULL,
      last_at REAL NOT NULL,
      repeats INTEGER NOT NULL,
      action TEXT NOT NULL,
      detail TEXT NOT NULL,
      gist TEXT NOT NULL,
      report BLOB,
      change BLOB
    ) STRICT;
    CREATE INDEX history_by_domain ON history (domain, sequence);
    CREATE INDEX history_by_age ON history (last_at);

    -- Counting a million rows would hold the event loop.
    CREATE TABLE tallies (verdict INTEGER PRIMARY KEY, count INTEGER NOT NULL) STRICT;
    CREATE TRIGGER child_added AFTER INSERT ON children WHEN new.verdict IS NOT NULL BEGIN
      INSERT INTO tallies VALUES (new.verdict, 1) ON CONFLICT DO UPDATE SET count = count + 1;
    END;
    CREATE TRIGGER child_judged AFTER UPDATE ON children WHEN new.verdict IS NOT old.verdict BEGIN
      UPDATE tallies SET count = count - 1 WHERE verdict = old.verdict;
      INSERT INTO tallies SELECT new.verdict, 1 WHERE new.verdict IS NOT NULL
        ON CONFLICT DO UPDATE SET count = count + 1;
    END;
    CREATE TRIGGER child_forgotten AFTER DELETE ON children BEGIN
      DELETE FROM reports WHERE domain = old.domain;
    END`,
};
