import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readable } from '../../lib/engine/items.ts';
import { JsonLinesParser } from '../../lib/input/files/json-file.ts';
import { RowShape, RowShapes } from '../../lib/input/files/row-shape.ts';
import { Opener } from '../../lib/input/message.ts';

const shapeOf = (row) => RowShape.of(row, JSON.parse(row));
const read = (shape, row) => shape.read(`\n${row}\n"}`, 1, row.length + 1);

test.each([
  '{"id":"c0","at":1767225604158,"price":-48.06,"paid":true,"gift":false,"note":null}',
  '{"at": "2026-03-01T12:00:00Z", "user": "Zoë 😀", "zero": -0}',
  '{"__proto__":"","a\\"b":0.000001}',
  '{"\\"}; throw 1; //":1,"(a|b)*[\\\\$":2,"`\u2028":"a string too long to be copied"}',
])('reads %s as JSON.parse does', (row) => {
  const event = read(shapeOf(row), row);
  expect(Object.entries(event)).toStrictEqual(Object.entries(JSON.parse(row)));
  expect(Object.getPrototypeOf(event)).toBe(Object.prototype);
});

test('never differs from JSON.parse, on values that are sound, broken or nearly so', () => {
  const shape = shapeOf('{"a":1,"b":2}');
  const pieces = [...'0019-+.eE"\\ ,:{}\t\0é', 'true', 'nul', 'null', '\\"', '123456789', ',"b":'];
  const value = fc.oneof(
    fc.array(fc.constantFrom(...pieces), { maxLength: 5 }).map((all) => all.join('')),
    fc.stringMatching(/^-?\d{1,12}(\.\d{1,9})?$/),
    fc.json({ maxDepth: 0 }),
  );
  let taken = 0;
  for (const [a, b] of fc.sample(fc.tuple(value, value), { seed: 1, numRuns: 10_000 })) {
    const row = `{"a":${a},"b":${b}}`;
    const event = read(shape, row);
    if (event === undefined) continue;
    expect(event.rounded ?? event, row).toStrictEqual(JSON.parse(row));
    taken++;
  }
  expect(taken).toBeGreaterThan(1000);
});

test('reads long integers as a queue does', () => {
  const shape = shapeOf('{"a":1,"b":2}');
  const near = [-2n, -1n, 0n, 1n, 2n].map((step) => 2n ** 53n + step);
  const any = fc.sample(fc.stringMatching(/^[1-9]\d{14,39}$/), { seed: 1, numRuns: 500 });
  for (const digits of [...near, 10n ** 18n, ...any]) {
    const row = `{"a":${digits},"b":-${digits}}`;
    expect(read(shape, row), row).toStrictEqual(readable(new Opener({}).addText(row, true).items[0]));
  }
});

test('rows that break the pattern keep their meaning and their line', () => {
  const usual = '{"Type":"click","TopicArn":"t","Message":"1"}';
  const odd = [usual.replace('click', 'Notification'), `${usual}x`, '', usual.slice(0, -1), '{"b":[1]}', '}'];
  const rows = { events: [], lines: [], bad: [] };
  new JsonLinesParser().parse([usual, usual, ...odd, usual].join('\n'), true, rows);
  const click = JSON.parse(usual);
  expect(rows.events).toEqual([click, click, 1, { b: [1] }, click]);
  expect([rows.lines, rows.bad.map(({ line }) => line)]).toEqual([
    [1, 2, 3, 7, 9],
    [4, 6, 8],
  ]);
});

test('learns a shape for each type of event, and drops those that stop coming', () => {
  const shapes = new RowShapes();
  const missesIn = (rows) =>
    rows.filter((row) => {
      const event = shapes.read(row, 0, row.length);
      if (event === undefined) shapes.missed(row, JSON.parse(row));
      else expect(event).toStrictEqual(JSON.parse(row));
      return event === undefined;
    }).length;
  const mixed = (...names) => Array.from({ length: 3000 }, (_, n) => `{"${names[n % 7] ?? names[0]}":${n}}`);
  expect(missesIn(mixed('bid', 'person', 'auction'))).toBeLessThan(100);
  expect(missesIn(mixed('view', 'sale', 'refund'))).toBeLessThan(1500);
  expect(missesIn(mixed('view', 'sale', 'refund'))).toBe(0);
});
