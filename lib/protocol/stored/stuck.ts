// The rows that track keys on which the fire function fails. A healthy pipeline has none, and reads none.
import type { Row, RowKey } from '../../aws/calls.ts';
import { TIMEOUT_SECONDS } from '../../aws/environment.ts';
import type { Runtime } from '../../aws/runtime.ts';
import { getRows, queryPages, writeRows } from '../../aws/table.ts';
import { shortHash } from '../../engine/output.ts';
import { MINUTE, SECOND } from '../../model/duration.ts';
import { START_OF_TIME } from '../../model/instant.ts';
import { type KeyId, keyJson } from '../../model/key.ts';
import type { Address, Deployment } from '../deployment.ts';
import { expiresAt, LAST, pack, partition, unpack } from './rows.ts';

/**
 * Stuck key: lists a key that its head has set aside, so that ticks have it tried again and the status can name it.
 * Key: (stuck#, id). Fire writes it after that head. It has no expiry: a tick deletes it once the key is back.
 */
export interface StuckKey {
  /** That of the head's entry. */
  readonly id: string;
  readonly stage: number;
  readonly address: Address;
  /** The key as JSON. A very long one is cut, and becomes a string. */
  readonly json: string;
  readonly since: number;
  /** Whether the key itself has been seen to fail. Until then it is only suspected. */
  readonly blamed: boolean;
  readonly triedAt: number;
  /** Set while a try is in the user's code, and so left set by one that dies there. */
  readonly isRunning: boolean;
}

const MAX_KEY_CHARACTERS = 2048;

export function stuckKeyOf(
  { runtime, index: stage }: Deployment,
  address: Address,
  key: KeyId,
  id: string,
  blamed: boolean,
): StuckKey {
  const whole = keyJson(key);
  const json =
    whole.length > MAX_KEY_CHARACTERS ? JSON.stringify(`${whole.slice(0, MAX_KEY_CHARACTERS)}…`) : whole;
  return { id, stage, address, json, since: runtime.now(), blamed, triedAt: START_OF_TIME, isRunning: false };
}

export function isToBlame({ blamed, isRunning, triedAt }: StuckKey, now: number): boolean {
  return blamed || (isRunning && now - triedAt > TIMEOUT_SECONDS.fire * SECOND);
}

/** The id under which a key waits in the next stage, because it is stuck under this one. */
export function followerOf(id: string): string {
  return `${id}>`;
}

export function isFollower(id: string): boolean {
  return id.endsWith('>');
}

export const STUCK_PARTITION = partition('stuck');

export function stuckRowKey(id: string): RowKey {
  return { pk: STUCK_PARTITION, sk: id };
}

const rowOf = (stuck: StuckKey): Row => ({ ...stuckRowKey(stuck.id), data: pack(stuck) });

export function writeStuckKey(runtime: Runtime, stuck: StuckKey): Promise<void> {
  return writeRows(runtime, [rowOf(stuck)]);
}

/** Writes those that are not listed yet. */
export async function listStuck(runtime: Runtime, keys: readonly StuckKey[]): Promise<void> {
  const rows = await getRows(
    runtime,
    keys.map(({ id }) => stuckRowKey(id)),
  );
  await writeRows(runtime, keys.filter((_, index) => rows[index] === undefined).map(rowOf));
}

export async function readStuckKey(runtime: Runtime, id: string): Promise<StuckKey | undefined> {
  const [row] = await getRows(runtime, [stuckRowKey(id)]);
  return row && unpack<StuckKey>(row.data).value;
}

/** Oldest first. */
export async function readStuckKeys(runtime: Runtime): Promise<StuckKey[]> {
  const rows = await rowsIn(runtime, STUCK_PARTITION);
  return rows.map(({ data }) => unpack<StuckKey>(data).value).sort((a, b) => a.since - b.since);
}

/** Long enough for every task that a search was for to come again. */
const CLUE_LIFE_MS = 15 * MINUTE;

function clue(runtime: Runtime, key: RowKey): Row {
  return { ...key, data: pack(null), expires: expiresAt(runtime.now() + CLUE_LIFE_MS) };
}

/** Suspect: a key that a probe died on, for the next task of its address to set aside. Key: (suspect#, hash). It expires. */
function suspectKey({ index }: Deployment, key: KeyId): RowKey {
  return { pk: partition('suspect', '', index), sk: shortHash(key) };
}

export function addSuspects(deployment: Deployment, keys: readonly KeyId[]): Promise<void> {
  const { runtime } = deployment;
  return writeRows(
    runtime,
    keys.map((key) => clue(runtime, suspectKey(deployment, key))),
  );
}

export function clearSuspect(deployment: Deployment, key: KeyId): Promise<void> {
  return writeRows(deployment.runtime, [suspectKey(deployment, key)]);
}

export async function readSuspects({ runtime, index }: Deployment): Promise<(key: KeyId) => boolean> {
  const rows = await rowsIn(runtime, partition('suspect', '', index));
  const now = expiresAt(runtime.now());
  const hashes = new Set(rows.filter(({ expires }) => (expires as number) > now).map(({ sk }) => sk));
  return (key) => hashes.size > 0 && hashes.has(shortHash(key));
}

/**
 * Begun: a probe has read its partials, and is in the user's code.
 * Key: (begun#messageId, -). The probe deletes it if it lives, and otherwise it expires.
 */
const begunKey = (messageId: string): RowKey => ({ pk: partition('begun', messageId), sk: '-' });

export function markBegun(runtime: Runtime, messageId: string): Promise<void> {
  return writeRows(runtime, [clue(runtime, begunKey(messageId))]);
}

export function markEnded(runtime: Runtime, messageId: string): Promise<void> {
  return writeRows(runtime, [begunKey(messageId)]);
}

export async function hasBegun(runtime: Runtime, messageId: string): Promise<boolean> {
  const [row] = await getRows(runtime, [begunKey(messageId)]);
  return row !== undefined;
}

async function rowsIn(runtime: Runtime, pk: string): Promise<Row[]> {
  const rows: Row[] = [];
  for await (const page of queryPages(runtime, { pk, from: ' ', to: LAST })) rows.push(...page);
  return rows;
}
