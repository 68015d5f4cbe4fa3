import fc from 'fast-check';
import { expect, it } from 'vitest';
import { FrameReader, frame } from './framing.ts';

it('finds the same messages wherever the stream is cut, and however late they are taken', () => {
  const cuts = fc.array(fc.record({ size: fc.integer({ min: 1, max: 400 }), take: fc.nat(3) }), {
    minLength: 1,
  });
  const same = fc.property(
    fc.array(fc.uint8Array({ maxLength: 300, size: 'max' })),
    cuts,
    (messages, steps) => {
      const stream = Buffer.concat(messages.map(frame));
      const reader = new FrameReader();
      const found = [];
      for (let offset = 0, i = 0; offset < stream.length; i++) {
        const { size, take } = steps[i % steps.length]!;
        reader.push(stream.subarray(offset, (offset += size)));
        for (let taken = 0; taken < take; taken++) found.push(reader.next());
      }
      for (let message = reader.next(); message; message = reader.next()) found.push(message);
      expect(found.filter(Boolean)).toEqual(messages.map((message) => Buffer.from(message)));
    },
  );
  fc.assert(same, { seed: 1 });
});
