import { randomBytes } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { SQSClient } from '@aws-sdk/client-sqs';
import { durationMs, HOUR, SECOND, showDuration } from '../../model/duration.ts';
import { ConfigError, messageOf, show } from '../../model/errors.ts';
import { counted, EXIT, say, write } from '../../terminal/index.ts';
import { REQUEST_TIMEOUTS, type StackFlags } from '../remote/options.ts';
import { stopOnSignal } from '../remote/session.ts';
import { readCounts } from './counts.ts';
import { type CountErrors, countErrorsOf } from './judge.ts';
import { create, findCdk, LATENESS_MS, remove, type Site, siteOf } from './site.ts';
import { type Outcome, type Traffic, trial } from './trial.ts';

export interface VerifyFlags extends StackFlags {
  readonly account?: string;
  readonly for: string;
  readonly rate: string;
  readonly plan?: boolean;
  readonly remove?: string;
}

const PREFIX = 'mullion-verify-';
const MAX_FAULTS_SHOWN = 10;

/** `mullion verify`. Returns the exit status. */
export async function verify(flags: VerifyFlags): Promise<number> {
  const { account = '' } = flags;
  if (!/^\d{12}$/.test(account)) {
    throw new ConfigError(
      'mullion verify makes billed resources, so it runs only with the 12 digits of the account, as in ' +
        '--account 123456789012. Add --plan to see what it would make.',
    );
  }
  if (flags.remove !== undefined) {
    if (!flags.remove.startsWith(PREFIX))
      throw new ConfigError(
        `--remove is ${show(flags.remove)}. It takes only a name that starts with ${PREFIX}.`,
      );
    await removeAll(await siteOf(account, flags.remove));
    return EXIT.ok;
  }

  const traffic = trafficOf(flags);
  findCdk();
  const site = await siteOf(account, `${PREFIX}${randomBytes(6).toString('hex')}`);
  const outdir = mkdtempSync(join(tmpdir(), PREFIX));
  try {
    const { synthesize } = await import('./template.ts');
    announce(site, synthesize(site, outdir), traffic);
    return flags.plan ? EXIT.ok : await deployAndTry(site, outdir, traffic);
  } finally {
    rmSync(outdir, { recursive: true, force: true });
  }
}

function trafficOf(flags: VerifyFlags): Traffic {
  const [forMs, perSecond] = [durationMs('--for', flags.for), Number(flags.rate)];
  if (forMs < 40 * SECOND || forMs > HOUR)
    throw new ConfigError(
      `--for is ${show(flags.for)}. Give 40s to 1h, so that some windows close meanwhile.`,
    );
  if (!(perSecond >= 1 && perSecond <= 200))
    throw new ConfigError(`--rate is ${show(flags.rate)}. Give 1 to 200 messages a second.`);
  return { forMs, perSecond };
}

function announce(site: Site, resources: ReadonlyMap<string, number>, { forMs, perSecond }: Traffic): void {
  const { name, account, region } = site;
  say(`In the account ${account}, in ${region}, this makes a bucket and a stack named ${name}, with:`);
  for (const [type, count] of [...resources].sort()) say(`${String(count).padStart(5)} ${type}`);
  say(
    `It sends each of two pipelines ${perSecond} events a second for ${showDuration(forMs)}, and then removes all that.`,
  );
  say(`If it is cut short, run: mullion verify --account ${account} --region ${region} --remove ${name}`);
  if (site.isEmulator)
    say('AWS_ENDPOINT_URL names an emulator, so plain HTTP is allowed, and the HTTP API is not called.');
}

async function deployAndTry(site: Site, outdir: string, traffic: Traffic): Promise<number> {
  const stop = stopOnSignal();
  const { signal } = stop;
  setMaxListeners(0, signal);
  try {
    const outputs = await create(site, outdir);
    say('Deployed. The events follow the first tick, which can take two minutes.');
    const sqs = new SQSClient({ requestHandler: REQUEST_TIMEOUTS, useQueueUrlAsEndpoint: false });
    const [readings, outcomes] = await Promise.all([
      readCounts(sqs, outputs.CountedQueue as string, traffic.forMs, signal),
      Promise.all(
        Object.entries(LATENESS_MS).map(async ([id, latenessMs]) => {
          const outcome = await trial(sqs, outputs[`${id}Urls`] as string, traffic, signal);
          return { ...outcome, latenessMs };
        }),
      ),
    ]);
    await write([...outcomes.flatMap(linesOf), countsLine(countErrorsOf(readings)), ''].join('\n'));
    return outcomes.every(({ faults }) => faults.length === 0) ? EXIT.ok : EXIT.failed;
  } catch (error) {
    throw signal.aborted ? new ConfigError('Stopped before the panes were checked.') : error;
  } finally {
    stop.abort();
    await removeAll(site);
  }
}

async function removeAll(site: Site): Promise<void> {
  say(`Removing ${site.name}.`);
  await remove(site).catch((error: unknown) => {
    throw new ConfigError(
      `${site.name} is still there, and is billed: ${messageOf(error)} Try --remove again.`,
    );
  });
  say('The stack and the bucket are gone.');
}

const seconds = (ms: number): string => `${(ms / SECOND).toFixed(1)} s`;

function linesOf({
  latenessMs,
  events,
  panes,
  delaysMs,
  faults,
}: Outcome & { latenessMs: number }): string[] {
  const at = (share: number): string => seconds(delaysMs[Math.ceil(share * delaysMs.length) - 1] as number);
  const verdict = faults.length === 0 ? 'all right, and nothing late' : 'WRONG';
  return [
    `With allowedLateness ${showDuration(latenessMs)}: ${counted(events, 'event')} gave ${counted(panes, 'pane')}: ${verdict}.`,
    ...faults.slice(0, MAX_FAULTS_SHOWN).map((fault) => `  ${fault}`),
    delaysMs.length === 0
      ? '  No pane came whose delay could be measured.'
      : `  From the event that let a window close to its pane: median ${at(0.5)}, 95th percentile ${at(0.95)}, most ${at(1)}.`,
  ];
}

function countsLine({ readings, exact, mostTooHigh, mostTooLow, longestWrongMs }: CountErrors): string {
  return (
    `SQS's count of a queue was exact in ${exact} of ${counted(readings, 'reading')}. It was at most ${mostTooHigh} too high ` +
    `and ${mostTooLow} too low, and wrong for at most ${seconds(longestWrongMs)} at a time.`
  );
}
