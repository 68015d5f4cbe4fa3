import fc from 'fast-check';
import { Name, OptionCode, RRType, createMessage, isWellFormed } from '../src/index.ts';
import { SAMPLES } from './samples.ts';

const u16 = fc.nat(0xffff);

const anyLabel = fc
  .uint8Array({ minLength: 1, maxLength: 63 })
  .map((octets) => String.fromCharCode(...octets));

/** Often the same few labels, so that there is something to compress. */
const label = fc.oneof(fc.constantFrom('a', 'A', 'example', '*', '@', '$TTL', '#', '\\', '.', ' '), anyLabel);

export const name = fc.array(label, { maxLength: 3 }).map((labels) => Name.fromLabels(labels));

/** A few octets changed, put in or taken out, or the end cut off. */
export function mutated(original) {
  const octet = fc.oneof(fc.nat(255), fc.constantFrom(0, 1, 0x3f, 0x40, 0xc0, 0xff));
  const edit = fc.tuple(
    fc.nat(),
    fc.constantFrom(0, 1, 1, 1, 1, Infinity),
    fc.array(octet, { maxLength: 2 }),
  );
  return fc.tuple(original, fc.array(edit, { minLength: 1, maxLength: 3 })).map(([octets, edits]) => {
    const result = [...octets];
    for (const [place, removed, added] of edits)
      result.splice(place % (result.length + 1), removed, ...added);
    return Buffer.from(result);
  });
}

/** A type and RDATA that is right for it, nearly right, or noise. */
export const typedRdata = fc.constantFrom(...SAMPLES).chain(({ type, rdata }) =>
  fc.record({
    type: fc.constant(type),
    rdata: fc.oneof(
      { weight: 1, arbitrary: fc.constant(rdata) },
      { weight: 6, arbitrary: mutated(fc.constant(rdata)) },
      { weight: 1, arbitrary: fc.uint8Array({ maxLength: 40 }) },
    ),
  }),
);

const record = fc
  .tuple(
    fc.record({ name, class: fc.oneof(fc.constant(1), u16), ttl: fc.nat(0xffffffff) }),
    typedRdata.filter(({ type, rdata }) => isWellFormed(type, rdata)),
  )
  .map(([head, { type, rdata }]) => ({ ...head, type, rdata: Buffer.from(rdata) }));

export const option = fc.record(
  {
    code: fc.oneof(fc.constantFrom(...Object.values(OptionCode)), u16),
    data: fc
      .array(fc.oneof(fc.nat(255), fc.constantFrom(0, 0, 1, 0x29, 0x31, 0x5c)), { maxLength: 10 })
      .map((octets) => Buffer.from(octets)),
  },
  { noNullPrototype: true },
);

const section = fc.array(record, { maxLength: 3 });

export const message = fc
  .record({
    id: u16,
    opcode: fc.nat(15),
    flags: u16.map((word) => word & 0x87f0),
    rcode: fc.nat(0xfff),
    questions: fc.array(
      fc.record({ name, type: fc.oneof(fc.constantFrom(...Object.values(RRType)), u16), class: u16 }),
      { maxLength: 2 },
    ),
    answer: section,
    authority: section,
    additional: section,
    edns: fc.option(
      fc.record({
        udpSize: u16,
        version: fc.nat(255),
        flags: u16,
        options: fc.array(option, { maxLength: 3 }),
      }),
      { nil: undefined },
    ),
  })
  .map((fields) => createMessage({ ...fields, rcode: fields.edns ? fields.rcode : fields.rcode & 0xf }));

/** Text with a few characters changed, mostly to ones that mean something. */
export function garbled(original) {
  const character = fc.oneof(
    fc.constantFrom(...'\\"();$@.,=/:-{} \n\t09', '99999999999'),
    fc.string({ unit: 'binary', maxLength: 1 }),
  );
  const edit = fc.tuple(fc.nat(), fc.nat(3), character);
  return fc.tuple(original, fc.array(edit, { minLength: 1, maxLength: 3 })).map(([text, edits]) =>
    edits.reduce((result, [place, removed, added]) => {
      const at = place % (result.length + 1);
      return result.slice(0, at) + added + result.slice(at + removed);
    }, text),
  );
}
