// Runs once before the deploy tests: puts the tarball and the CDK in an empty project, as a user would.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { TestProject } from 'vitest/node';
import { CHECKOUT, sh, Workspace } from '../package/workspace.ts';
import { installPythonTools } from './python.ts';

export default async function install({ provide }: TestProject) {
  const workspace = new Workspace();
  const project = workspace.folder('project', { 'package.json': '{ "type": "module" }' });
  const { devDependencies } = JSON.parse(readFileSync(join(CHECKOUT, 'package.json'), 'utf8'));
  const tools = ['aws-cdk', 'aws-cdk-lib', 'constructs', 'tsx'].map(
    (name) => `'${name}@${devDependencies[name]}'`,
  );
  await Promise.all([
    installPythonTools(),
    workspace.tarball().then((tarball) => sh(project, `npm install '${tarball}' ${tools.join(' ')}`)),
  ]);
  provide('project', project);
  return () => workspace.remove();
}
