import { copyFileSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { CHECKOUT, sh } from '../package/workspace.ts';

const VENV = join(CHECKOUT, '.cache/venv');

export const pythonTool = (name: string) => join(VENV, 'bin', name);

export async function installPythonTools() {
  const wanted = join(CHECKOUT, 'test/deploy/requirements.txt');
  const installed = join(VENV, 'requirements.txt');
  if (existsSync(installed) && readFileSync(installed).equals(readFileSync(wanted))) return;
  await sh(CHECKOUT, 'python3 -m venv --clear .cache/venv');
  await sh(CHECKOUT, '.cache/venv/bin/pip install --quiet --no-compile -r test/deploy/requirements.txt');
  copyFileSync(wanted, installed);
}
