import { CONCURRENT_CALLS, forEachConcurrently } from '../aws/bulk.ts';
import { QUOTAS } from '../aws/calls.ts';
import { MAX_BODY_BYTES, packCalls, sendCall } from '../aws/queues.ts';
import type { Runtime } from '../aws/runtime.ts';
import { type Output, shortHash } from '../engine/output.ts';
import { parseSpelled, spelledJson } from '../model/json-numbers.ts';

/** A pointer keeps those fields of its record that are no longer than this. */
const MAX_POINTER_FIELD_CHARACTERS = 8 * 1024;

/** Enough that few calls go out part empty. */
const MESSAGES_PER_TRACK = 10 * QUOTAS.messagesPerCall;

const groupOf = ({ id }: Output): string => id.split('.', 1)[0] as string;

/** Makes outputs fit for SQS. One that is too big goes to S3, and a pointer takes its place. */
export async function sendable(runtime: Runtime, outputs: readonly Output[]): Promise<Output[]> {
  const fit: Output[] = [];
  for (const output of outputs) {
    // These two are all that JSON leaves raw and SQS refuses.
    const body = output.body.replace(
      /[\ufffe\uffff]/g,
      (character) => `\\u${character.charCodeAt(0).toString(16)}`,
    );
    const tooBig = Buffer.byteLength(body) > MAX_BODY_BYTES;
    fit.push({ ...output, body: tooBig ? await pointerTo(runtime, body) : body });
  }
  return fit;
}

async function pointerTo(runtime: Runtime, body: string): Promise<string> {
  // Named by its content, so that a writer that goes on to lose its race overwrites nothing.
  const s3 = await runtime.aws.putObject(`records/${shortHash(body)}.json`, body);
  const small = Object.entries(parseSpelled(body) as object).filter(([name, field]) => {
    const text = spelledJson(field);
    return name !== 'value' && text.length <= MAX_POINTER_FIELD_CHARACTERS && !/[\ufffe\uffff]/.test(text);
  });
  return spelledJson({ ...Object.fromEntries(small), s3 });
}

/**
 * Sends outputs until `deadline`, keeping the order within each group. Returns those that were not sent,
 * in order, and the first failure if there was one.
 */
export async function sendOutputs(
  runtime: Runtime,
  outputs: readonly Output[],
  deadline = Infinity,
): Promise<{ unsent: Set<Output>; failures: unknown[] }> {
  const unsent = new Set(outputs);
  const failures: unknown[] = [];
  // SQS may fail one message of a call and take the next, so a pane never shares a call with one it must follow.
  const mustWait = (output: Output, call: readonly Output[]): boolean =>
    output.follows && call.some((other) => groupOf(other) === groupOf(output));
  await forEachConcurrently(tracksOf(outputs), async (track) => {
    for (const call of packCalls(track, mustWait)) {
      const messages = call.map((output) => ({
        body: output.body,
        fifo: { group: groupOf(output), id: output.id },
      }));
      await sendCall(runtime, (call[0] as Output).queue, messages);
      for (const output of call) unsent.delete(output);
      if (runtime.now() > deadline) return;
    }
  }).catch((error: unknown) => failures.push(error));
  return { unsent, failures };
}

/** Splits outputs into lists that can be sent side by side: each for one queue, and each group in one list. */
function tracksOf(outputs: readonly Output[]): Output[][] {
  const width = Math.min(CONCURRENT_CALLS, Math.ceil(outputs.length / MESSAGES_PER_TRACK));
  const trackOfGroup = new Map<string, number>();
  const tracks = new Map<string, Output[]>();
  for (const output of outputs) {
    const group = groupOf(output);
    if (!trackOfGroup.has(group)) trackOfGroup.set(group, trackOfGroup.size % width);
    const name = `${output.queue} ${trackOfGroup.get(group)}`;
    if (tracks.get(name)?.push(output) === undefined) tracks.set(name, [output]);
  }
  return [...tracks.values()];
}
