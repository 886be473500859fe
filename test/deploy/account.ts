import { cpSync, mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { inject } from 'vitest';
import { CHECKOUT, sh } from '../package/workspace.ts';
import { startMinistack } from './ministack.ts';

export function copyProject(folder: string) {
  cpSync(join(CHECKOUT, 'test/deploy/project'), folder, { recursive: true });
  cpSync(join(CHECKOUT, 'lib/cli/verify/plain-http.ts'), join(folder, 'plain-http.ts'));
}

/** An account on a ministack of its own, and a copy of `project/` in which Mullion is installed. */
export class Account {
  static readonly id = '000000000000';

  static async empty(name: string) {
    const folder = join(inject('project'), name);
    copyProject(folder);
    // Outside the project, whose package.json would make ES modules of the emulator's own scripts.
    const scratch = join(folder, `../../ministack-${name}`);
    mkdirSync(scratch);
    return new Account(folder, await startMinistack(scratch));
  }

  /** An account that has been bootstrapped. */
  static async open(name: string) {
    const account = await Account.empty(name);
    await account.cdk(`bootstrap aws://${Account.id}/us-east-1`).catch(async (error) => {
      await account.close();
      throw error;
    });
    return account;
  }

  readonly folder: string;
  readonly endpoint: string;
  readonly close: () => Promise<void>;

  constructor(folder: string, { endpoint, stop }: Awaited<ReturnType<typeof startMinistack>>) {
    this.folder = folder;
    this.endpoint = endpoint;
    this.close = stop;
  }

  /** Runs a shell command in the project, aimed at this account. */
  sh(command: string, env: Record<string, string> = {}) {
    const PATH = `${join(inject('project'), 'node_modules/.bin')}:${process.env.PATH}`;
    return sh(this.folder, command, { AWS_ENDPOINT_URL: this.endpoint, PATH, ...env });
  }

  cdk(command: string, env: Record<string, string> = {}) {
    return this.sh(`cdk --no-notices ${command}`, env);
  }

  /** Deploys the named stacks of an app, and gives the outputs of each. */
  async deploy(app: string, stacks: string, env: Record<string, string> = {}) {
    const flags = '--concurrency 2 --require-approval never --outputs-file outputs.json';
    await this.cdk(`deploy ${stacks} --app 'tsx ${app}' ${flags}`, env);
    return JSON.parse(readFileSync(join(this.folder, 'outputs.json'), 'utf8'));
  }
}
