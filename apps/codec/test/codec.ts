import { codecV1 } from '@zonecut/contracts';
import { translate } from '../src/translate.ts';

const { Format } = codecV1;

export const ALL_FORMATS = [Format.WIRE, Format.STRUCTURED, Format.TEXT, Format.ZONE, Format.JSON];

export function textInput(content, options = {}) {
  return { text: { content, source: '', origin: '', ...options } };
}

/** Every form of one input. */
export function forms(input) {
  return translate({ ...input, formats: ALL_FORMATS });
}

export function bytes(hex) {
  return Buffer.from(hex.replace(/\s/g, ''), 'hex');
}

/** Lines of text with single spaces. */
export function lines(text) {
  return text
    .split('\n')
    .map((line) => line.trim().replace(/\s+/g, ' '))
    .filter((line) => line !== '');
}

/** The awkward cases together: escapes, two questions, an extended rcode, reserved bits and malformed RDATA. */
export const AWKWARD = String.raw`;; ->>HEADER<<- opcode: NOTIFY, status: BADCOOKIE, id: 4660
;; flags: qr aa tc rd ra ad cd; MBZ: 0x4; QUERY: 2, ANSWER: 3, AUTHORITY: 2, ADDITIONAL: 2

;; OPT PSEUDOSECTION:
; EDNS: version: 1, flags: do; MBZ: 0x1000, udp: 1232
; EDE: 7 (Signature Expired): (by\0103 h)

;; QUESTION SECTION:
;a\.b\200\\\".Example. IN TXT
;example. CH ANY

;; ANSWER SECTION:
a\.b\200\\\".Example. 4294967295 IN TXT "caf\195\169" "\"NAME\": \"x\""
example. 60 IN CNAME a\.b.example.
example. 60 IN HTTPS 1 . alpn="h2" port=443

;; AUTHORITY SECTION:
example. 0 ANY NS \# 0
example. 60 IN A \# 3 C00002

;; ADDITIONAL SECTION:
example. 60 CLASS0 TYPE0 \# 1 00
`;
