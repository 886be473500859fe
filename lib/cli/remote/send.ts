import { statSync } from 'node:fs';
import { BufferingProducer, SendError } from '../../client/producer.ts';
import { StreamWriter } from '../../client/stream-writer.ts';
import { pathsIn } from '../../input/files/folders.ts';
import { readFiles, STDIN } from '../../input/files/index.ts';
import { InputError } from '../../input/files/rows.ts';
import { SECOND } from '../../model/duration.ts';
import { ConfigError } from '../../model/errors.ts';
import type { Status } from '../../protocol/api/status.ts';
import { counted, EXIT, say } from '../../terminal/index.ts';
import type { FileFlags } from '../options.ts';
import { Progress } from '../progress.ts';
import { Rejects } from '../rejects.ts';
import type { ApiFlags } from './options.ts';
import { findOutputs } from './outputs.ts';
import { openApi } from './session.ts';
import { Sifter } from './sifter.ts';

export interface SendFlags extends ApiFlags, FileFlags {
  readonly pipeline?: string;
  /** An ARN, or true for the stack's own stream. */
  readonly stream?: string | true;
  readonly watermark?: string;
  readonly end?: boolean;
  readonly rejected?: string;
  readonly quiet?: boolean;
}

const movesWatermark = (flags: SendFlags): boolean => flags.end === true || flags.watermark !== undefined;

function inputsOf(files: readonly string[], flags: SendFlags): readonly string[] {
  const stat = (path: string) => statSync(path, { bigint: true, throwIfNoEntry: false });
  const target = flags.rejected === undefined ? undefined : stat(flags.rejected);
  const same = (path: string): boolean => stat(path)?.ino === target?.ino && stat(path)?.dev === target?.dev;
  if (target?.isFile() && [...pathsIn(files), flags.pipeline ?? [], flags.outputs ?? []].flat().some(same)) {
    throw new ConfigError(
      `--rejected would overwrite ${flags.rejected}, which is an input. Name another file.`,
    );
  }
  const source = files.find((file) => /\.[cm]?[jt]s$/.test(file));
  if (source !== undefined) {
    throw new ConfigError(`${source} is code, not events. Leave it out, or write --pipeline ${source}.`);
  }
  if (files.length > 0) return files;
  if (!process.stdin.isTTY) return [STDIN];
  if (movesWatermark(flags)) return [];
  throw new ConfigError('Name a file of events, as in: mullion send events.jsonl, or pipe them in.');
}

async function openStream(flags: SendFlags): Promise<StreamWriter | undefined> {
  if (flags.stream === undefined) return undefined;
  const stream = flags.stream === true ? (await findOutputs(flags))?.('InputStream') : flags.stream;
  if (stream === undefined) {
    throw new ConfigError(
      "--stream needs a stream's ARN, or --stack or --outputs to find it by. Leave it out for mullion dev --stream, whose API writes to its stream.",
    );
  }
  if (movesWatermark(flags) && (flags.url ?? flags.stack ?? flags.outputs) === undefined) {
    throw new ConfigError(
      'The watermark is moved through the API. Name that too, with --stack, --outputs or --url.',
    );
  }
  return new StreamWriter({ stream, retryFor: flags.retryFor === '0' ? 0 : flags.retryFor }, '--stream');
}

/** Undefined if there is no API, or if it will not say: sending does not take the right to read. */
async function statusOf(flags: SendFlags): Promise<Status | undefined> {
  if (flags.stream !== undefined && (flags.url ?? flags.stack ?? flags.outputs) === undefined)
    return undefined;
  const api = await openApi({ ...flags, retryFor: '0' });
  return api.get('status').then(
    (status) => status as Status,
    () => undefined,
  );
}

/** `mullion send`. Returns the exit status. */
export async function send(files: readonly string[], flags: SendFlags): Promise<number> {
  const inputs = inputsOf(files, flags);
  const sifter = await Sifter.of(flags.pipeline);
  const stream = await openStream(flags);
  const api = stream === undefined || movesWatermark(flags) ? await openApi(flags) : undefined;
  const producer = new BufferingProducer(api, {}, stream);
  const status = sifter.plan === undefined || flags.quiet ? undefined : await statusOf(flags);
  if (status !== undefined) sifter.meet(status);
  const rejects = new Rejects(flags.rejected);
  const progress = flags.quiet ? undefined : new Progress();
  const fields = (): Promise<string[]> => sifter.fields();
  const onWarning = (warning: string): void => {
    progress?.clear();
    say(warning);
  };
  const hint = setTimeout(() => {
    if (files.length === 0 && movesWatermark(flags))
      say('Waiting for standard input to end. To move the watermark and send nothing, add < /dev/null.');
  }, 3 * SECOND);

  // Without the pipeline it is not known whether envelopes are to be opened, so they are sent as they are.
  const envelopes = sifter.plan === undefined ? false : undefined;
  let rows = 0;
  let anyCsv = false;
  try {
    try {
      for await (const block of readFiles(
        inputs,
        { ...flags, envelopes, fields, onWarning },
        sifter.standIn,
      )) {
        clearTimeout(hint);
        const [texts, rejected] = sifter.sift(block);
        rejects.addRows(rejected);
        anyCsv ||= block.isCsv;
        rows += texts.length + rejected.length;
        await producer.sendEncoded(texts);
        progress?.update(rows, block.done);
      }
    } finally {
      // After a file that breaks off too, so that what was sent is all that came before the break.
      clearTimeout(hint);
      await producer.flush();
    }
  } catch (error) {
    if (error instanceof SendError || error instanceof InputError) {
      error.message += `\n${counted(producer.accepted, 'event')} had been accepted.`;
      if (producer.accepted > 0)
        error.message += ' Sent again, they count twice unless the pipeline has an id.';
      if (movesWatermark(flags)) error.message += ' The watermark was not moved.';
    }
    throw error;
  } finally {
    progress?.clear();
    rejects.report(rows, anyCsv);
  }

  const tell = flags.quiet ? (): void => undefined : say;
  if (rows > 0 || !movesWatermark(flags)) tell(`Sent ${counted(producer.accepted, 'event')}.`);
  for (const line of sifter.findings()) tell(line);
  if (flags.end) {
    await producer.endStream();
    tell('The stream will end once the events accepted so far are counted.');
  } else if (flags.watermark !== undefined) {
    await producer.moveWatermark(flags.watermark);
    tell(`The watermark will reach ${flags.watermark} once the events accepted so far are counted.`);
  }
  return rejects.rows === 0 ? EXIT.ok : EXIT.someRejected;
}
