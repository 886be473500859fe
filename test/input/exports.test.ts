import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { count, events, first, fixed, latest, sum } from '../../lib/index.ts';
import { readFiles } from '../../lib/input/files/index.ts';
import { OpenedBlock } from '../../lib/input/files/opened.ts';
import { exactly } from '../../lib/model/long-numbers.ts';
import { runOn, saved, savedFolder } from './reading.ts';

const sample = (name) => join(import.meta.dirname, 'exports', name);
const LINES = readFileSync(sample('clean.jsonl'), 'utf8').trim().split('\n');
const ROWS = LINES.map((line) => JSON.parse(line));
const columns = Object.keys(ROWS[0]);

const billing = () =>
  events({ time: 'at', id: 'id' })
    .keyBy((row) => row.customer)
    .window(fixed('1m'))
    .combine({
      calls: count(),
      units: sum((row) => (row.billable === true ? row.units : 0)),
      price: sum((row) => row.price),
      note: latest((row) => row.note || null),
    });

const PANES = [
  ['"red shoes', { calls: 1, units: 40, price: 0.07, note: 'two\nlines' }],
  ['acme', { calls: 2, units: 10, price: 2.75, note: 'a\tb' }],
  ['monitor 27"', { calls: 1, units: 1500, price: 19.99, note: 'Zoë' }],
  ['say "hi", C:\\tmp', { calls: 1, units: 20, price: 1.1, note: null }],
];

const table = (cellsOf, delimiter = ',') => ROWS.map((row) => `${cellsOf(row).join(delimiter)}\n`).join('');
const quoted = (cell) => `"${String(cell).replaceAll('"', '""')}"`;
const spaced = (at) => at.replace('T', ' ').replace('Z', '');
const bigQueryTime = (at) => `${spaced(at).replace('.000', '')} UTC`;
const NULL_NOTE = /"NULL" in the column "id".*--null/;
const QUOTED_NOTE = /field "units" as numbers.*--number/;

describe('gives the clean file’s panes for', () => {
  const ZERO_ONE = /"billable" as true and false/;
  test.each([
    ['clean.jsonl'],
    ['postgres-copy.txt', { columns }],
    ['postgres-copy.csv'],
    ['mysql-batch.tsv', {}, [/escape.*--quoting none/, NULL_NOTE, /"NULL" in the column "note"/, ZERO_ONE]],
    ['mysql-outfile.txt', { columns }, [ZERO_ONE]],
    ['mysql-outfile.csv', { columns, boolean: ['billable'] }],
    ['clickhouse.tsv', { columns }],
    ['clickhouse-names-types.tsv'],
    ['clickhouse-names.csv'],
    ['clickhouse.jsonl', {}, [QUOTED_NOTE]],
    ['clickhouse.jsonl', { number: ['units'] }],
    ['clickhouse.parquet'],
    ['spark-csv', { columns }],
    ['spark-parquet'],
    ['duckdb.parquet'],
    ['int96-gzip.parquet'],
    ['mixed-codecs.parquet'],
  ])('%s', async (name, options = {}, notes = []) =>
    expect(await runOn(billing, sample(name), options)).toEqual({
      panes: PANES,
      rejected: [],
      notes: notes.map((note) => expect.stringMatching(note)),
    }),
  );

  test.each(['psql-aligned.txt', 'psql-unaligned.txt', 'mysql-table.txt'])('%s', async (name) =>
    expect(await runOn(billing, sample(name))).toMatchObject({
      panes: PANES.map(([key, value]) => [key, { ...value, note: null }]),
      rejected: [],
    }),
  );

  const csvCell = (cell) => (/[",\n]/.test(cell ?? '') ? quoted(cell) : (cell ?? ''));
  const bigQueryCsv = `${columns}\n${table((row) => Object.values({ ...row, at: bigQueryTime(row.at) }).map(csvCell))}`;
  const bigQueryJson = ROWS.map(({ at, units, price, ...rest }) =>
    JSON.stringify(
      { ...rest, at: bigQueryTime(at), units: `${units}`, price: `${price}` },
      (_, v) => v ?? undefined,
    ),
  );
  const athenaCells = (row) => Object.values({ ...row, at: spaced(row.at) });
  const hiveCell = (cell) =>
    cell === null ? '\\N' : String(cell).replace(/\\/g, '\\\\').replace('\n', '\\n');
  const kibanaCells = (row) =>
    Object.values({
      ...row,
      at: `Mar 1, 2026 @ ${row.at.slice(11, -1)}`,
      units: row.units.toLocaleString('en-US'),
    })
      .map((cell) => cell ?? '-')
      .map((cell) => (/^\w+$/.test(cell) ? cell : quoted(cell)));

  test.each([
    [
      'BigQuery’s CSV in shards',
      { '000.csv.gz': gzipSync(bigQueryCsv), '001.csv.gz': gzipSync(`${columns}\n`) },
    ],
    ['BigQuery’s JSON', { '000.json': bigQueryJson.join('\n') }],
    [
      'an Athena result',
      {
        'q.csv': `${columns.map(quoted)}\n${table((row) => athenaCells(row).map((c) => (c === null ? '' : quoted(c))))}`,
        'q.csv.metadata': Buffer.from([10, 0, 255]),
      },
    ],
    [
      'Athena’s UNLOAD to text',
      {
        'q_1.gz': gzipSync(table((row) => athenaCells(row).map(hiveCell), '\x01')),
        'q-manifest.csv': 's3://b/q_1.gz',
      },
      { columns },
    ],
    ['Kibana’s CSV', { 'search.csv': `${columns}\n${table(kibanaCells)}` }],
    [
      'Firehose’s objects',
      {
        '2026/03/01/12/a': LINES.slice(0, 3).join(''),
        '2026/03/01/12/b.gz': gzipSync(LINES.slice(3).join('')),
      },
    ],
    [
      'gzipped records that Firehose gzipped again',
      { a: gzipSync(Buffer.concat(LINES.map((line) => gzipSync(line)))) },
    ],
    ['gzipped Parquet', { a: gzipSync(readFileSync(sample('duckdb.parquet'))) }],
    [
      'a CloudWatch Logs export',
      {
        'aws-logs-write-test': 'Permission Check Successful',
        'task/stream/000000.gz': gzipSync(LINES.map((line) => `2026-03-01T12:05:00.000Z ${line}\n`).join('')),
      },
    ],
  ])('%s', async (_, files, options = {}) =>
    expect(await runOn(billing, savedFolder(files), options)).toMatchObject({ panes: PANES, rejected: [] }),
  );
});

test.each(['postgres-copy.txt', 'clickhouse.tsv', 'mysql-outfile.csv', 'spark-csv'])(
  '%s asks for --columns',
  (name) => expect(runOn(billing, sample(name))).rejects.toThrow(/no header row.*--columns/),
);

describe('logs', () => {
  const traffic = () =>
    events({ time: (row) => `${row.date} ${row.time}`, id: 'x-edge-request-id' })
      .keyBy((row) => row['cs(Referer)'])
      .combine(sum((row) => row.scBytes));
  const HEAD = '#Version: 1.0\n#Fields: date time sc-bytes cs(Referer) x-edge-request-id\n';
  const HITS =
    '2026-03-01\t12:00:00\t100\t-\t-\n2026-03-01\t12:00:01\t20\t-\t-\n2026-03-01\t12:00:02\t3\ta,b;c\tr1\n';
  const names = ['date', 'time', 'sc-bytes', 'cs(Referer)', 'x-edge-request-id'];

  test.each([
    ['CloudFront’s', gzipSync(HEAD + HITS)],
    ['two that were joined', HEAD + HITS.replace('\n', `\n${HEAD}`)],
    ['IIS’s', `#Software: IIS\n${HEAD}${HITS.replaceAll('\t', ' ')}`],
    [
      'Zeek’s',
      `#separator \\x09\n#fields\t${names.join('\t')}\n#types\ta\tb\tc\td\te\n${HITS}#close\t2026\n`,
    ],
    ['one with a bare comment', `# ${names.join(' ')}\n${HITS}`],
    ['one with --columns', HEAD.replace(/sc-bytes/, 'size') + HITS, { columns: names }],
  ])('%s', async (_, content, options = {}) =>
    expect(await runOn(traffic, saved(content), options)).toEqual({
      panes: [
        ['a,b;c', 3],
        [null, 120],
      ],
      notes: [],
      rejected: [],
    }),
  );

  test('columns that change stop the run', () =>
    expect(runOn(traffic, saved(`${HEAD}${HITS}#Fields: date time\n`))).rejects.toThrow(
      /file:6: the columns change/,
    ));

  test('a first row whose values the pipeline spells is no header', async () => {
    const hits = () =>
      events()
        .filter((row) => row.method === 'GET' && row.result === 'Hit')
        .combine(count());
    const log = '#Fields: date method result\n2026-03-01\tGET\tHit\n2026-03-01\tGET\tHit';
    expect((await runOn(hits, saved(log))).panes).toEqual([[null, 2]]);
  });

  test('a dash stays for a pipeline that looks for it', async () => {
    const referred = () =>
      events()
        .filter((row) => row['cs(Referer)'] !== '-')
        .combine(count());
    expect((await runOn(referred, saved(HEAD + HITS))).panes).toEqual([[null, 1]]);
  });

  test('a CloudWatch Logs subscription, through Firehose, is opened by unwrap', async () => {
    const record = (messageType, messages) =>
      gzipSync(
        JSON.stringify({
          messageType,
          owner: '123456789012',
          logEvents: messages.map((message) => ({ message })),
        }),
      );
    const health = record('CONTROL_MESSAGE', [
      'CWL CONTROL MESSAGE: Checking health of destination Firehose.',
    ]);
    const data = [LINES.slice(0, 2), LINES.slice(2)].map((lines) => record('DATA_MESSAGE', lines));
    const unwrap = (body) => body.logEvents.map(({ message }) => JSON.parse(message));
    const rows = [];
    for await (const block of readFiles([saved(gzipSync(Buffer.concat([health, ...data])))])) {
      const { events, rejected } = new OpenedBlock(block, { unwrap });
      rows.push(...events, ...rejected);
    }
    expect(rows).toEqual(ROWS);
  });

  test('CloudWatch Logs’ lines have a timestamp and a message', async () => {
    const lines = '2026-03-01T12:00:01.000Z {"message":"own"}\n2026-03-01T12:00:00.000Z START "a"\n';
    const ends = () =>
      events({ time: 'timestamp' }).combine({
        a: first((row) => row.message),
        z: latest((row) => row.message),
      });
    expect((await runOn(ends, saved(lines))).panes).toEqual([[null, { a: 'START "a"', z: 'own' }]]);
    expect((await runOn(() => events().combine(count()), saved(lines))).rejected).toEqual([
      expect.stringMatching(/^2: not JSON/),
    ]);
  });
});

describe('folders', () => {
  const byRegion = () =>
    events()
      .keyBy((row) => [row.regionName, row.month, row.day])
      .combine(count());

  test('give their names as columns, and tell of what they skip', async () => {
    const files = {
      'region_name=a%2Fb/month=03/day=12/part-0.csv': 'n\n1\n',
      'region_name=__HIVE_DEFAULT_PARTITION__/month=03/day=1/part-0.json': '{"day":"own"}',
      '_temporary/part-1.csv': 'n\n1\n',
    };
    expect(await runOn(byRegion, savedFolder(files))).toEqual({
      panes: [
        [[null, '03', 'own'], 1],
        [['a/b', '03', 12], 1],
      ],
      notes: [expect.stringMatching(/^skipped/)],
      rejected: [],
    });
  });

  const ROW = '{"at":1772366400,"n":1}\n';
  const timed = () => events({ time: 'at' }).combine(count());
  const untimed = () => events().combine(count());

  test.each([
    [untimed, { '0000_part_00': ROW, manifest: '{"entries":[]}' }, 1, /^skipped, as it seems to describe/],
    [untimed, { 'data/a.json': ROW, 'manifest-summary.json': '{"itemCount":1}' }, 1, /^skipped/],
    [
      untimed,
      { 'a.json': ROW, 'schema.json': '[{"name":"at"}]' },
      2,
      /"name", and none in common with .*a\.json/,
    ],
    [untimed, { 'a.json': ROW, 'a.json.gz': gzipSync(ROW) }, 2, /copy of .*a\.json,/],
    [timed, { 'a.json': ROW, 'a (1).json': ROW }, 2, /copy of/],
    [untimed, { 'a.json': ROW, 'b.json': ROW }, 2],
  ])('tell of files that are no part of the export (%#)', async (define, files, total, note = undefined) =>
    expect(await runOn(define, savedFolder(files))).toEqual({
      panes: [[null, total]],
      notes: note ? [expect.stringMatching(note)] : [],
      rejected: [],
    }),
  );

  test.each([
    [{ '_delta_log/0.json': '{}', 'part-0.csv': 'n\n1' }, /table of Delta Lake/],
    [{ 'metadata/00001-a.metadata.json': '{}', 'data/a.csv': 'n\n1' }, /table of Iceberg/],
    [{ _SUCCESS: '' }, /no files to read/],
  ])('are refused with the cause (%#)', (files, message) =>
    expect(runOn(byRegion, savedFolder(files))).rejects.toThrow(message),
  );
});

describe('Parquet', () => {
  test('has the values that JSON would', async () => {
    const rows = [];
    for await (const block of readFiles([sample('types.parquet')])) rows.push(...block.events.map(exactly));
    expect(rows.slice(0, 2)).toEqual([
      {
        ...{ big: 1900000000000000001n, unsigned: 2n ** 64n - 1n, serial: 12345678901234567890123n },
        ...{ money: 1234567.123456789, single: 0.1, bytes: '/wA=', tags: { a: 1 } },
        ...{ local: '2026-03-01T12:00:00.123456789', day: '2026-03-01', clock: '12:00:00.000001' },
        items: [{ n: 1, at: '2026-03-01T12:00:01.000Z', cost: 1.1 }],
      },
      {
        ...{ big: -5, unsigned: 1, serial: 7, money: -0.07, single: 19.99, bytes: 'ok', tags: {}, items: [] },
        ...{ local: '1969-12-31T23:59:59.999999999', day: '1969-12-31', clock: '00:00:00.000' },
      },
    ]);
    expect(new Set(Object.values(rows[2]))).toEqual(new Set([null]));
  });

  test.each([
    ['spark-parquet', '2026-03-01T12:00:01.250Z'],
    ['int96-gzip.parquet', '2026-03-01T12:00:01.250'],
  ])('names a zone for INT96 only if the writer did: %s', async (name, at) => {
    const earliest = () => events({ time: 'at' }).combine(first((row) => row.at));
    expect((await runOn(earliest, sample(name))).panes).toEqual([[null, at]]);
  });

  test('that is cut short is refused', () =>
    expect(runOn(billing, saved(readFileSync(sample('duckdb.parquet')).subarray(0, 500)))).rejects.toThrow(
      /Parquet cannot be read.*whole/,
    ));
});
