// Finds a deployment among the outputs that the construct gives its stack.
import { readFile } from 'node:fs/promises';
import { ConfigError, messageOf, show } from '../../model/errors.ts';
import { REQUEST_TIMEOUTS, type StackFlags } from './options.ts';

export type OutputName =
  'Url' | 'InputStream' | `${'Input' | 'Results' | 'Late' | 'Rejected' | 'DeadLetter'}Queue`;

type Outputs = Readonly<Record<string, unknown>>;

interface Aggregation {
  readonly stack: string;
  /** Its construct path, less all but letters and digits. */
  readonly name: string;
  readonly outputs: Outputs;
}

/** The CDK names an output by its path and a hash. This is the one that a user's own is least likely to share. */
const MARKER = /^(.*)FailedTasksQueue(?:[0-9A-F]{8})?$/;

/** Undefined if the flags name no stack. */
export async function findOutputs(flags: StackFlags): Promise<((name: OutputName) => string) | undefined> {
  const { stack, outputs: file, name } = flags;
  if (stack === undefined && file === undefined) {
    if (name === undefined) return undefined;
    throw new ConfigError('--name picks an aggregation within a stack. Add --stack or --outputs.');
  }
  const stacks = file === undefined ? await fromCloudFormation(stack as string) : await fromFile(file);
  const all = stacks.flatMap(([stack, outputs]) =>
    Object.keys(outputs).flatMap((key) => {
      const name = MARKER.exec(key)?.[1];
      return name === undefined ? [] : [{ stack, name, outputs }];
    }),
  );
  const where = file ?? `The stack ${stack}`;
  if (all.length === 0) {
    throw new ConfigError(
      `${where} has no outputs of a WindowedAggregation. Check that its deploy finished.`,
    );
  }
  const wanted = name?.replace(/[^A-Za-z0-9]/g, '');
  const found = all.filter(
    (each) => each.stack === (stack ?? each.stack) && each.name === (wanted ?? each.name),
  );
  const [only] = found;
  if (only !== undefined && found.length === 1) return (output) => outputOf(only, output);
  const problem = only === undefined ? 'no such aggregation' : 'several aggregations';
  const choices = all.map((each) => `\n  --stack ${each.stack} --name ${each.name || "''"}`).join('');
  throw new ConfigError(`${where} has ${problem}. Choose with one of:${choices}`);
}

function outputOf({ stack, name, outputs }: Aggregation, output: OutputName): string {
  // A stack with no HTTP API gives the ARN of its http function in the URL's place.
  const wanted = output === 'Url' ? [output, 'HttpFunction'] : [output];
  // The CDK leaves out a part of the path that the part before it ends with.
  const stems = wanted.flatMap((each) => (name.endsWith(each) ? [name + each, name] : [name + each]));
  const key = Object.keys(outputs).find((each) => stems.includes(each.replace(/[0-9A-F]{8}$/, '')));
  const value = key === undefined ? undefined : outputs[key];
  if (typeof value === 'string') return value;
  throw new ConfigError(`The stack ${stack} has no output ${name}${output}. Deploy it again.`);
}

async function fromFile(file: string): Promise<[string, Outputs][]> {
  const fix = `Make it with: cdk deploy --outputs-file ${file}`;
  let stacks: unknown;
  try {
    stacks = JSON.parse((await readFile(file, 'utf8')).trim());
  } catch (error) {
    throw new ConfigError(`${file} cannot be read (${messageOf(error)}). ${fix}`);
  }
  const isObject = (value: unknown): value is Outputs => typeof value === 'object' && value !== null;
  if (isObject(stacks) && Object.values(stacks).every(isObject))
    return Object.entries(stacks) as [string, Outputs][];
  throw new ConfigError(`${file} is not a file of stack outputs. ${fix}`);
}

async function fromCloudFormation(stack: string): Promise<[string, Outputs][]> {
  const { CloudFormationClient, DescribeStacksCommand } = await import('@aws-sdk/client-cloudformation');
  const client = new CloudFormationClient({ requestHandler: REQUEST_TIMEOUTS });
  try {
    const { Stacks = [] } = await client.send(new DescribeStacksCommand({ StackName: stack }));
    const outputs = (Stacks[0]?.Outputs ?? []).map(({ OutputKey, OutputValue }) => [OutputKey, OutputValue]);
    return [[stack, Object.fromEntries(outputs)]];
  } catch (error) {
    if ((error as Error).name !== 'ValidationError') throw error;
    throw new ConfigError(
      `There is no stack ${show(stack)} in ${await client.config.region()}. Check its name, --region and --profile.`,
    );
  } finally {
    client.destroy();
  }
}
