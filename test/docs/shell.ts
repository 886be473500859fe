// Takes a shell block apart, says which of its statements can run here, and has the real CLI parse its commands.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Command, CommanderError } from 'commander';
import { forEachChild, parse, type SyntaxNode } from 'unbash';
import { vi } from 'vitest';
import { main } from '../../lib/cli/program.ts';
import { type Block, CHECKOUT } from './pages.ts';

const { scripts } = JSON.parse(readFileSync(join(CHECKOUT, 'package.json'), 'utf8'));

/** `mullion init` gives a project `dev`, besides `start` and `test`. */
const SCRIPTS = [...Object.keys(scripts), 'dev'];

const TEXT_TOOLS = ['echo', 'printf', 'cat', 'gzip', 'mkdir', 'sort', 'head', 'tail', 'wc', 'grep'];

export interface Statement {
  text: string;
  /** The words of each command in it, without `npx`. */
  commands: string[][];
  /** It needs no server, no AWS and no tool that may be missing. */
  isOffline: boolean;
}

function commandsIn(node: SyntaxNode): string[][] {
  const found: string[][] = [];
  if (node.type === 'Command' && node.name) {
    const words = [node.name, ...node.args].map((word) => (word.type === 'Word' ? word.value : word.text));
    found.push(words[0] === 'npx' ? words.slice(1) : words);
  }
  forEachChild(node, (child) => found.push(...commandsIn(child)));
  return found;
}

const isOffline = ([name = '', ...args]: string[]) =>
  name === 'mullion'
    ? ['run', 'estimate', '--version'].includes(args[0] ?? '') || args.includes('--help')
    : TEXT_TOOLS.includes(name);

export function statementsOf({ text }: Pick<Block, 'text'>): Statement[] {
  const { commands: statements } = parse(text);
  return statements.map((statement, index) => {
    const commands = commandsIn(statement);
    // Up to the next statement, so as to take in a here-document.
    const own = text.slice(statement.pos, statements[index + 1]?.pos);
    return { text: own, commands, isOffline: !statement.background && commands.every(isOffline) };
  });
}

/** The CLI's own commands and flags, with nothing behind them. */
async function idleProgram(): Promise<Command> {
  const parseAsync = vi.spyOn(Command.prototype, 'parseAsync').mockReturnThis();
  await main([]);
  const program = parseAsync.mock.contexts[0] as Command;
  parseAsync.mockRestore();
  const silence = { writeOut: () => {}, writeErr: () => {} };
  for (const command of program.commands) command.configureOutput(silence).action(() => {});
  return program.configureOutput(silence);
}

const program = await idleProgram();

function cliProblem(args: string[]): string | undefined {
  try {
    program.parse(args, { from: 'user' });
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    if (error.exitCode !== 0) return `mullion ${args.join(' ')}: ${error.message}`;
  }
  return undefined;
}

function scriptProblem([name, verb, ...rest]: string[]): string | undefined {
  const script = rest.find((word) => !word.startsWith('-'));
  const isMissing = name === 'npm' && verb === 'run' && script !== undefined && !SCRIPTS.includes(script);
  return isMissing ? `there is no script "${script}"` : undefined;
}

function commandProblem(words: string[]): string | undefined {
  if (words[0] === '$') return 'leave out the $ prompt';
  return words[0] === 'mullion' ? cliProblem(words.slice(1)) : scriptProblem(words);
}

export function shellProblems(block: Block): string[] {
  const syntax = (parse(block.text).errors ?? []).map(({ message }) => `bad shell: ${message}`);
  const commands = statementsOf(block).flatMap((statement) => statement.commands);
  return [...syntax, ...commands.flatMap((words) => commandProblem(words) ?? [])];
}

/** A command in a sentence may leave out its arguments, so only the names in it are checked. */
export function inlineProblems(code: string): string[] {
  const words = code.replace(/^npx /, '').split(/\s+/);
  const [tool, name = ''] = words;
  if (tool !== 'mullion' || !/^[a-z]+$/.test(name)) return [scriptProblem(words) ?? []].flat();
  const command = program.commands.find((each) => each.name() === name);
  if (command === undefined) return [`there is no command "mullion ${name}"`];
  const known = ['--help', ...command.options.map((option) => option.long)];
  const end = words.findIndex((word) => ['|', '&&'].includes(word));
  return words
    .slice(0, end < 0 ? undefined : end)
    .flatMap((word) => /^--[a-z-]+/.exec(word) ?? [])
    .filter((flag) => !known.includes(flag))
    .map((flag) => `mullion ${name} has no ${flag}`);
}
