import { Console } from 'node:console';
import { once } from 'node:events';
import type { Runtime } from '../aws/runtime.ts';
import { Accounting } from '../dev/accounting.ts';
import { echoRecords } from '../dev/echo.ts';
import type { Notice } from '../dev/feed.ts';
import { LivePage } from '../dev/live.ts';
import { keepReloading } from '../dev/reload.ts';
import { type ReplayFlags, replay } from '../dev/replay.ts';
import { serve } from '../dev/server.ts';
import { PipelineSource } from '../dev/source.ts';
import { DevSystem } from '../dev/system.ts';
import { Waiting } from '../dev/waiting.ts';
import { readFiles } from '../input/files/index.ts';
import { fieldNames } from '../load/index.ts';
import { ConfigError } from '../model/errors.ts';
import type { Plan } from '../model/plan.ts';
import { EventReader } from '../model/reader.ts';
import type { TimeFormat } from '../model/time/timestamp.ts';
import { printable, say, write } from '../terminal/index.ts';
import { type FileFlags, withTimeFlags } from './options.ts';
import { standInFor } from './stand-in.ts';

export interface DevFlags extends FileFlags, TimeFormat, ReplayFlags {
  readonly port: number;
  readonly keyGroups?: number;
  readonly stream?: boolean;
  readonly replay?: readonly string[];
}

const log: Runtime['log'] = (level, message, details) => {
  if (level !== 'info') say(details === undefined ? message : `${message} ${JSON.stringify(details)}`);
};

function requireSoundReplay(plan: Plan, flags: DevFlags): void {
  const stray = (['rate', 'speed', 'end'] as const).find((name) => flags[name] !== undefined);
  if (stray !== undefined && flags.replay === undefined) {
    throw new ConfigError(`--${stray} is for a replay. Name the file with --replay events.jsonl.`);
  }
  if (flags.speed !== undefined && !new EventReader(plan).hasEventTime) {
    throw new ConfigError("--speed follows the events' own times, but the pipeline reads none. Use --rate.");
  }
}

/** Scripts read the endpoints from it, so the lines that it has keep their spacing. */
function greeting(file: string, url: string, { sqs, outputQueueUrls, kinesis }: DevSystem): string {
  const stream = kinesis ? `  Kinesis       ${kinesis.endpoint}\n  Stream        ${kinesis.streamArn}\n` : '';
  return `Mullion is running ${printable(file)} at ${url}

  Live page     ${url}/
  Send events   curl ${url}/events --data-binary @events.jsonl
  Read panes    curl ${url}/panes

For your own producers and consumers:
  SQS endpoint  ${sqs.endpoint}
  Input queue   ${sqs.inputQueueUrl}
${stream}  Credentials   AWS_REGION=us-east-1 AWS_ACCESS_KEY_ID=local AWS_SECRET_ACCESS_KEY=local

  Results queue   ${outputQueueUrls.results}
  Late queue      ${outputQueueUrls.late}
  Rejected queue  ${outputQueueUrls.rejected}

It reloads when you save. Nothing is kept once you stop it with Ctrl+C.
`;
}

/** `mullion dev`. Resolves on SIGINT or SIGTERM. */
export async function dev(file: string, flags: DevFlags): Promise<void> {
  const stop = new AbortController();
  const { signal } = stop;
  const stopped = once(signal, 'abort');
  for (const name of ['SIGINT', 'SIGTERM']) process.once(name, () => stop.abort());
  // The first line of standard output has the URL, whatever the user's code logs.
  globalThis.console = new Console(process.stderr);

  const source = new PipelineSource(file);
  const load = async (): Promise<Plan> => withTimeFlags(await source.load(), flags);
  const plan = await load();
  requireSoundReplay(plan, flags);
  const standIn = flags.replay && (await standInFor(plan, file, [...source.files]));
  const system = await DevSystem.create(plan, { keyGroups: flags.keyGroups, stream: flags.stream, log });
  const accounting = new Accounting(system, say);
  const waiting = new Waiting(system);
  const page = new LivePage(system, file, waiting);
  const { url } = await serve(system, flags.port, { ...waiting.routes, ...page.routes });
  echoRecords(system, say);
  waiting.tellTo(say, url);
  await system.step();
  system.run();
  await write(greeting(file, url, system));

  const tell = (notice: Notice): void => {
    page.notice = notice;
    for (const line of `${notice.title}\n${notice.detail}`.trimEnd().split('\n'))
      say(line.replaceAll('\t', ' '));
  };
  const work = [keepReloading(system, { load, changed: () => source.changed(signal) }, tell, signal)];
  if (flags.replay !== undefined) {
    const fields = (): Promise<string[]> => fieldNames(plan, source.files);
    work.push(
      replay(system, url, readFiles(flags.replay, { ...flags, fields, onWarning: say }, standIn), flags),
    );
  }
  await Promise.race([stopped, Promise.all(work)]);
  if (signal.aborted) accounting.tell();
}
