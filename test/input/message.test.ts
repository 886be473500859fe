import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { readRequest, requireKnownEncoding } from '../../lib/input/http/request.ts';
import { MAX_BODY_BYTES, MAX_INFLATED_BYTES, MAX_REQUEST_EVENTS } from '../../lib/input/limits.ts';
import { parseMessage } from '../../lib/input/message.ts';

const BAD = Symbol('bad');
const read = (body) => parseMessage(body).map((item) => ('event' in item ? item.event : BAD));
const [a, b] = [{ a: 1 }, { b: [2] }];
const sns = (Message) => JSON.stringify({ Type: 'Notification', TopicArn: 'arn:aws:sns:::t', Message });
const bus = (detail) => JSON.stringify({ 'detail-type': 'click', source: 'shop', detail });
const nested = (depth) => `${'{"a":'.repeat(depth)}1${'}'.repeat(depth)}`;

const BODIES = [
  ['an object', '{"a":1}', [a]],
  ['an array', '[{"a":1}, {"b":[2]}]', [a, b]],
  ['an empty array', '[ ]', []],
  ['an array of arrays', '[[1],[2,3]]', [[1], [2, 3]]],
  ['lines with any end', '\ufeff{"a":1}\r\n\r\n{"b":[2]}\r{"a":1}\n', [a, b, a]],
  ['a pretty object', JSON.stringify(b, null, 2), [b]],
  ['a pretty array', JSON.stringify([a, b], null, 2), [a, b]],
  ['pretty objects in a row', `${JSON.stringify(a, null, 2)}\n${JSON.stringify(b, null, 2)}`, [a, b]],
  ['a bad line', '{"a":1}\noops\n{"b":[2]}', [a, BAD, b]],
  ['a first line cut short', '{"a":\n{"a":1}\n{"b":[2]}', [BAD, a, b]],
  ['bad lines that would join up', '{"a":1}\n{"a":\n1}', [a, BAD, BAD]],
  ['a control character', '{"a":1}\n{"a":"\x01"}', [a, BAD]],
  ['SNS', sns('{"a":1}\n{"b":[2]}'), [a, b]],
  ['SNS around text', sns('hello'), [BAD]],
  ['EventBridge', bus(a), [a]],
  ['EventBridge in SNS', sns(bus(a)), [a]],
  ['SNS in EventBridge, in an array', `[${bus(JSON.parse(sns('[{"a":1}]')))},{"b":[2]}]`, [a, b]],
  [
    'fields that only look like an envelope',
    '{"detail":{"a":1},"Message":"1"}',
    [{ detail: a, Message: '1' }],
  ],
  ['nesting at the limit', nested(100), [JSON.parse(nested(100))]],
  ['nesting past it', `[${nested(101)},{"a":1}]`, [BAD, a]],
];

describe('parseMessage', () => {
  test.each([
    ...BODIES,
    ['a blank body', ' ', [BAD]],
    ['a pretty array cut short', '[\n{"a":1},\n{"a":1}', [BAD]],
    ['a broken pretty object', '{\n  "a": [\n    1\n', [BAD]],
  ])('reads %s', (_, body, expected) => expect(read(body)).toEqual(expected));

  test('a very deep event keeps its text and names the limit', () => {
    const text = nested(100_000);
    expect(parseMessage(`[1,${text}]`)).toEqual([
      { event: 1 },
      { text, reason: expect.stringMatching(/limit of 100/) },
    ]);
  });
});

describe('readRequest', () => {
  const through = (body, size = 1000) => readRequest(Buffer.from(body), size).messages.flatMap(read);

  test.each(BODIES)('keeps the events of %s', (_, body, expected) => {
    expect(through(body)).toEqual(expected);
    expect(readRequest(Buffer.from(body), 1000).events).toBe(expected.length);
  });

  test('a bad line that starts a message does not join the next', () => {
    expect(through('{"a":"0123456789"}\n{"a":\n1}', 20)).toEqual([{ a: '0123456789' }, BAD, BAD]);
  });

  test('opens gzip and UTF-16', () => {
    expect(through(gzipSync(Buffer.from('\ufeff{"a":"é"}', 'utf16le')))).toEqual([{ a: 'é' }]);
    expect(through(Buffer.from('{"a":"é"}', 'utf16le').swap16())).toEqual([{ a: 'é' }]);
  });

  test.each([
    ['standard', (bytes) => bytes.toString('base64')],
    ['URL-safe', (bytes) => bytes.toString('base64url')],
    ['wrapped', (bytes) => bytes.toString('base64').replace(/.{1,10}/g, '$&\r\n')],
  ])('opens %s base64', (_, encode) => {
    const text = '{"a":"???>>>é"}\n{"a":1}';
    for (const bytes of [Buffer.from(text), gzipSync(text), Buffer.from(`\ufeff${text}`, 'utf16le')]) {
      expect(through(encode(bytes))).toEqual([{ a: '???>>>é' }, a]);
    }
  });

  test('JSON that could be base64 is JSON', () => expect(through('1234\ntrue')).toEqual([1234, true]));

  test('refuses other compressions by name', () => {
    expect(() => requireKnownEncoding('br')).toThrow(/Content-Encoding: br .*gzip/);
    expect(() => requireKnownEncoding('gzip, deflate')).toThrow(/Content-Encoding: deflate/);
    expect(() => requireKnownEncoding('gzip')).not.toThrow();
  });

  test('keeps long numbers as they were written', () => {
    const { messages } = readRequest(Buffer.from('[{"id":12345678901234567890}]'), 100);
    expect(messages).toEqual(['{"id":12345678901234567890}']);
  });

  test('any events come back the same, in messages that SQS takes', () => {
    const event = fc.oneof(
      fc.jsonValue({ maxDepth: 2, stringUnit: 'binary' }),
      fc.constant({ a: '\uffff\u2028' }),
    );
    fc.assert(
      fc.property(fc.array(event, { maxLength: 30 }), fc.nat(2), (events, indent) => {
        const body = JSON.stringify(events, null, indent);
        const size = Math.max(
          ...events.map((each) => 3 * Buffer.byteLength(JSON.stringify([[each]], null, 2))),
        );
        const { messages } = readRequest(Buffer.from(body), size);
        expect(messages.flatMap(read)).toEqual(JSON.parse(body));
        for (const message of messages) {
          expect(Buffer.byteLength(message)).toBeLessThanOrEqual(size);
          expect(message).not.toMatch(/[^\t\n\r -\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/u);
        }
      }),
      { seed: 1, numRuns: 200 },
    );
  });

  test.each([
    ['nothing', () => ' \n', 400, /empty/],
    ['no JSON', () => 'a=1\nb=2', 400, /not JSON/],
    ['an array cut short', () => '[{"a":1},{"a"', 400, /cut short/],
    ['bytes that are not UTF-8', () => Buffer.from('{"a":"é"}', 'latin1'), 400, /not valid UTF-8/],
    ['damaged gzip', () => gzipSync('{"a":1}').subarray(0, 15), 400, /gzip/],
    ['base64 of other text', () => btoa('hello'), 400, /not JSON/],
    ['base64 in padded pieces', () => `${btoa('{"a":1}')}\n${btoa('{"a":2}')}`, 400, /not JSON/],
    [
      'a big inflated body in base64',
      () => gzipSync(Buffer.alloc(MAX_INFLATED_BYTES + 1)).toString('base64'),
      413,
      /32 MiB/,
    ],
    ['a big event', () => `{"a":"${'é'.repeat(500)}"}`, 413, /limit of 1000 bytes/],
    ['a big body', () => Buffer.alloc(MAX_BODY_BYTES + 1), 413, /limit of 4 MiB/],
    ['a big inflated body', () => gzipSync(Buffer.alloc(MAX_INFLATED_BYTES + 1)), 413, /limit of 32 MiB/],
    ['too many events', () => `[${'1,'.repeat(MAX_REQUEST_EVENTS)}1]`, 413, /limit of 250000 events/],
  ])('refuses %s', (_, body, status, message) => {
    expect(() => through(body())).toThrow(
      expect.objectContaining({ status, message: expect.stringMatching(message) }),
    );
  });
});
