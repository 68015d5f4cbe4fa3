import { expect, test } from 'vitest';
import { createLog } from './index.ts';

function capture(level) {
  const lines = [];
  return { lines, log: createLog(level, { write: (line) => lines.push(line) }) };
}

test('an entry is one JSON object with a named level and an RFC 3339 time', () => {
  const { lines, log } = capture('warn');
  log.info('too quiet');
  log.child({ service: 'cache' }).warn({ shard: 'a' }, 'full');
  expect(lines.map((line) => JSON.parse(line))).toMatchObject([
    {
      level: 'warn',
      time: expect.stringMatching(/^\d{4}-.*T.*Z$/),
      service: 'cache',
      shard: 'a',
      msg: 'full',
    },
  ]);
});

test('hostile text can neither start a line nor steer a terminal, and survives whole', () => {
  const { lines, log } = capture('info');
  const text = 'a\n{"level":"fatal"}\x1b[2J\x9b2J\x7f\u202e\u2028';
  log.info({ text }, text);
  expect(lines[0]).toMatch(/^[ -~]+\n$/);
  expect(JSON.parse(lines[0])).toMatchObject({ text, msg: text });
});
