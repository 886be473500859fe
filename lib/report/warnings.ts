// Results that are probably a mistake. `run`, `send` and `dev` say each once, on standard error.
import type { Account } from '../engine/account.ts';
import { show } from '../model/errors.ts';
import type { KeyId } from '../model/key.ts';
import { exactly } from '../model/long-numbers.ts';
import type { Plan } from '../model/plan.ts';
import { wrapperHint } from '../model/wrappers.ts';
import { counted } from '../terminal/index.ts';
import { lookAlikeWarning, strayWordWarning } from './keys.ts';
import { wrapperWarning } from './wrappers.ts';

/** What is known of a run so far. */
export interface Findings {
  readonly plan: Plan;
  /** What to try events on, if not `plan`. */
  readonly standIn?: Plan;
  readonly account: Account;
  /** The first stage's. */
  readonly keys: readonly KeyId[];
  /** True if times lie near 1970, as a test's do. Its windows are then short on purpose. */
  readonly hasSmallTimes?: boolean;
}

const SHOWN_FIELDS = 12;

function missingId({ plan: { source }, account }: Findings): string | undefined {
  const { id, unwrap, schema } = source;
  if (id === undefined || account.withId > 0 || account.withoutId === 0) return undefined;
  const event = exactly(account.exampleWithoutId);
  const fields = typeof event === 'object' && event !== null ? Object.keys(event) : [];
  const what =
    typeof id === 'string'
      ? `No row has the id field ${show(id)}`
      : 'No row has an id, as the id function gives nothing';
  const listed =
    fields.slice(0, SHOWN_FIELDS).map(show).join(', ') + (fields.length > SHOWN_FIELDS ? ', …' : '');
  const isThere = fields.includes(id as string);
  const blank =
    schema === undefined
      ? '. It is null or blank in every row'
      : '. It is blank, or the schema leaves it out';
  const found = isThere ? blank : fields.length > 0 ? `. The first has the fields ${listed}` : '';
  const hint = wrapperHint(account.exampleWithoutId, id, unwrap === undefined);
  return `${what}, so a repeat counts again${found}${hint}.`;
}

function differingRepeats({ account: { differing, differingId } }: Findings): string | undefined {
  if (differing === 0) return undefined;
  return (
    `${counted(differing, 'repeat')} differed from the first copy and did not count, as with the id ${show(differingId)}. ` +
    'If they are other events or corrections, give each an id of its own, as with id: (event) => [event.id, event.at].join().'
  );
}

function roundedNumbers({ account: { rounded, exampleRounded } }: Findings): string | undefined {
  if (exampleRounded === undefined) return undefined;
  return (
    `In ${counted(rounded, 'row')} a long integer was rounded, as ${exampleRounded} to ${Number(exampleRounded)}, since the ` +
    'pipeline may need it as a number. Before the aggregation, read it with String(…) to keep its digits, ' +
    'or with Number(…) or z.coerce.number() if rounding is meant.'
  );
}

function nothingCounted({
  account: { counted: any, repeated, late, filtered, betweenWindows },
}: Findings): string | undefined {
  if (any + repeated + late > 0) return undefined;
  if (betweenWindows > 0)
    return 'No row is in a window, as windows start less often than they last. Check sliding.';
  if (filtered === 0) return undefined;
  return 'Every row was filtered out. Check the names, values and types that filter or flatMap looks for.';
}

function bareSize({ plan, hasSmallTimes }: Findings): string | undefined {
  const [ms] = plan.stages.flatMap(({ windowing: { windows } }) =>
    'bareMs' in windows ? (windows.bareMs ?? []) : [],
  );
  if (ms === undefined || hasSmallTimes) return undefined;
  return (
    `A window was given the bare number ${ms}, which means ${ms} milliseconds. ` +
    `Write it with its unit, as '${ms}s' for seconds, or '${ms}ms' if that is meant.`
  );
}

const UNIT_MS = { s: 1e3, ms: 1, us: 1e-3, ns: 1e-6 } as const;

/** From 2001 to 2096. */
const isRecent = (ms: number): boolean => ms >= 1e12 && ms < 4e12;

function wrongUnit({ plan, account: { exampleTime = 0 } }: Findings): string | undefined {
  const { timeUnit } = plan.source;
  if (timeUnit === undefined) return undefined;
  const count = exampleTime / UNIT_MS[timeUnit];
  const [unit] = Object.entries(UNIT_MS).find(([, ms]) => isRecent(count * ms)) ?? [timeUnit];
  if (unit === timeUnit) return undefined;
  return (
    `Times were read in '${timeUnit}', as timeUnit says, so the first is ${new Date(exampleTime).toISOString()}. ` +
    `They look like '${unit}'.`
  );
}

const KINDS = {
  missingId,
  // The warning of a missing id names the wrapper itself.
  wrappers: (findings: Findings) =>
    missingId(findings)?.includes('unwrap:')
      ? undefined
      : wrapperWarning(findings.standIn ?? findings.plan, findings.account),
  differingRepeats,
  roundedNumbers,
  nothingCounted,
  bareSize,
  wrongUnit,
  lookAlikes: ({ keys }: Findings) => lookAlikeWarning(keys),
  strayWords: ({ keys }: Findings) => strayWordWarning(keys),
} as const;

export type WarningKind = keyof typeof KINDS;

/** The warnings that apply, by kind, but for the kinds that have been `told`. */
export function warningsOn(
  findings: Findings,
  told: ReadonlySet<WarningKind> = new Set(),
): Map<WarningKind, string> {
  const warnings = new Map<WarningKind, string>();
  for (const kind of Object.keys(KINDS) as WarningKind[]) {
    const warning = told.has(kind) ? undefined : KINDS[kind](findings);
    if (warning !== undefined) warnings.set(kind, warning);
  }
  return warnings;
}
