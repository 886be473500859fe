// One stack under live traffic, from the first release through an upgrade, a new field, a refusal and a drain.

import { cpSync, mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { CloudFormationClient, DescribeStacksCommand } from '@aws-sdk/client-cloudformation';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { CHECKOUT, sh } from '../package/workspace.ts';
import { Account, copyProject } from './account.ts';
import type { Visit } from './project/changing/pipeline.ts';
import { connect } from './stack.ts';

const FIRST_RELEASE = '3b7bd1c';
const PATIENCE = { timeout: 240_000, interval: 1000 };

let account: Account;
let released: Account;
let outputs: Record<string, string>;
let stack: ReturnType<typeof connect>;
let traffic: Promise<void>;
let isOver = false;
/** Each sends one message again, as a producer that was unsure of it would. */
const messages: (() => Promise<unknown>)[] = [];

/** A copy of the project that has the first release in place of this one. */
async function installFirstRelease() {
  const [source, project] = ['source', 'released'].map((name) => join(account.folder, name)) as [
    string,
    string,
  ];
  mkdirSync(source);
  await sh(CHECKOUT, `git archive ${FIRST_RELEASE} | tar -x -C '${source}'`);
  symlinkSync(join(CHECKOUT, 'node_modules'), join(source, 'node_modules'));
  await sh(source, 'node scripts/build.js');
  copyProject(project);
  for (const part of ['package.json', 'dist'])
    cpSync(join(source, part), join(project, 'node_modules/mullion', part), { recursive: true });
  return new Account(project, { endpoint: account.endpoint, stop: account.close });
}

/** One user never pauses, so a session is open throughout. The others come and go. Half have no id. */
async function produce() {
  while (!isOver) {
    const n = messages.length;
    const visit: Visit = { n, at: Date.now(), user: n % 4 < 2 ? 'steady' : `user ${n >> 4}` };
    const send = async () => {
      if (n % 2 === 0) return stack.send(JSON.stringify({ ...visit, id: `visit ${n}` }));
      const reply = await stack.call('POST /events', JSON.stringify(visit), {
        'idempotency-key': `key ${n}`,
      });
      expect(reply.status).toBe(202);
    };
    messages.push(send);
    await vi.waitFor(send, PATIENCE);
    await sleep(700);
  }
}

const deploy = (CHANGES: string, from = account) => from.deploy('changing/app.ts', 'Changing', { CHANGES });

/** The panes that no other has replaced. */
async function livePanes() {
  const panes = await stack.records('ResultsQueue');
  const replaced = new Set(panes.flatMap(({ replaces }) => replaces));
  return panes.filter(({ id }) => !replaced.has(id));
}

/** Waits until all that has been sent so far is in a pane, and requires each event to be in just one. */
async function expectAllCountedOnce() {
  const sent = [...messages.keys()];
  let counted: number[] = [];
  await vi.waitFor(async () => {
    counted = (await livePanes()).flatMap(({ value }) => value.seen).sort((a, b) => a - b);
    expect(sent.filter((n) => !counted.includes(n))).toEqual([]);
  }, PATIENCE);
  expect(counted).toEqual([...new Set(counted)]);
  for (const { value } of await livePanes()) expect(value.visits).toBe(value.seen.length);
  for (const queue of ['LateQueue', 'RejectedQueue', 'DeadLetterQueue', 'FailedTasksQueue'] as const)
    expect(await stack.records(queue)).toEqual([]);
}

async function expectRefusal(changes: string) {
  const { message } = await deploy(changes).then(
    () => expect.fail('the deploy went through'),
    (error) => error,
  );
  expect(message).toMatch(/mullion drain --stack Changing.*sessions\(45s\).*fixed\(10s\)/);
  const stacks = new CloudFormationClient({ endpoint: account.endpoint });
  expect(await stacks.send(new DescribeStacksCommand({ StackName: 'Changing' }))).toMatchObject({
    Stacks: [{ StackStatus: 'UPDATE_ROLLBACK_COMPLETE' }],
  });
  const { body } = await stack.call('GET /status');
  expect(body.heldBy).not.toBe('redeploy');
  await sleep(2000);
  await expectAllCountedOnce();
  return body;
}

const steadyPanes = async () => (await livePanes()).filter(({ key }) => key === 'steady');

beforeAll(async () => {
  account = await Account.open('changing');
  released = await installFirstRelease();
  outputs = (await deploy('', released)).Changing;
  stack = connect(account.endpoint, outputs);
  traffic = produce();
});

afterAll(async () => {
  isOver = true;
  await traffic;
  await account?.close();
});

test('the first release runs on when an upgrade that changes the window is refused', async () => {
  await stack.awaitRecords('ResultsQueue', 1);
  expect(await expectRefusal('window')).not.toHaveProperty('drain');
});

test('an upgrade carries on over its open windows', async () => {
  await deploy('');
  await stack.awaitAnswer('GET /status', { drain: null });
  for (const again of messages.slice(0, 4)) await again();
  await sleep(2000);
  await expectAllCountedOnce();
  expect(await steadyPanes()).toMatchObject([{ value: { seen: expect.arrayContaining([0, 1]) } }]);
});

test('an added field counts from then on, and is called incomplete where it has missed events', async () => {
  await deploy('field');
  await sleep(15_000);
  await expectAllCountedOnce();
  const [steady] = await steadyPanes();
  expect(steady).toMatchObject({ incomplete: ['added'] });
  expect(steady.value.added.length).toBeGreaterThan(0);
  const panes = (await livePanes()).filter(({ value }) => 'added' in value);
  for (const { value, incomplete } of panes)
    expect(incomplete).toEqual(value.added.length < value.visits ? ['added'] : undefined);
  expect(panes.some(({ incomplete }) => incomplete === undefined)).toBe(true);
});

test('a changed window is refused, and the old code runs on', async () => {
  await expectRefusal('field window keyGroups');
});

test('after a drain it is deployed, with no event lost, late or counted twice', async () => {
  // The API's own name does not resolve here, so the command is given the http function.
  const mullion = (command: string) => account.sh(`mullion ${command} --url ${outputs.HttpFunction}`);
  expect(await mullion('drain')).toContain('Every window is closed');
  expect(await steadyPanes()).toMatchObject([{ pane: { drained: true } }]);
  const repeats = [...messages.slice(0, 4), ...messages.slice(-20)];

  await deploy('field window keyGroups');
  await stack.awaitAnswer('GET /status', { drain: null, pipeline: expect.stringContaining('fixed(10s)') });
  for (const again of repeats) await again();
  await sleep(5000);
  isOver = true;
  await traffic;
  await expectAllCountedOnce();
  await stack.call('POST /watermark', '{"end":true}');
  await stack.awaitAnswer('GET /status', { ended: true });
  await sleep(5000);
  await expectAllCountedOnce();
});
