import { expect, it } from 'vitest';
import { WireError, parseAuthInfo } from './index.ts';

it('reads the examples of draft-pp-dnsop-authinfo-00', () => {
  expect(parseAuthInfo(Buffer.from('{\n"temp-field2": 42\n}'))).toEqual({ 'temp-field2': 42 });
  expect(parseAuthInfo(Buffer.from('{ "ecs-supported": true }'))).toEqual({ 'ecs-supported': true });
});

it.each([
  ['[]', 'not a JSON object'],
  ['{"ecs-supported": true', 'is not JSON'],
  ['{"ecs-supported": "true"}', 'wrong kind'],
  ['{"ecs-supported": true, "ecs-supported": false}', 'appears twice'],
  ['{"colour": 1}', 'not registered'],
  ['{"temp-Colour": 1}', 'lower-case'],
  [`{"temp-${'a'.repeat(59)}": 1}`, '1 to 63'],
])('refuses the AUTHINFO %s', (text, cause) => {
  expect(() => parseAuthInfo(Buffer.from(text))).toThrow(WireError);
  expect(() => parseAuthInfo(Buffer.from(text))).toThrow(cause);
});
