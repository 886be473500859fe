import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { openSync, readFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { vi } from 'vitest';
import { pythonTool } from './python.ts';

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

/** Starts the emulator on loopback with IAM enforced. All that it writes goes in `folder`. */
export async function startMinistack(folder: string) {
  const port = await freePort();
  const endpoint = `http://127.0.0.1:${port}`;
  const logFile = join(folder, 'ministack.log');
  const log = openSync(logFile, 'w');
  const child = spawn(pythonTool('ministack'), {
    cwd: folder,
    stdio: ['ignore', log, log],
    env: {
      PATH: process.env.PATH,
      HOME: folder,
      TMPDIR: folder,
      AUTH: 'true',
      BIND_HOST: '127.0.0.1',
      MINISTACK_HOST: '127.0.0.1',
      GATEWAY_PORT: String(port),
      SFTP_ENABLED: '0',
      IOT_MTLS_ENABLED: '0',
      // No such socket exists. Given a Docker engine, it would remove other ministacks' containers.
      DOCKER_HOST: `unix://${folder}/no-docker.sock`,
      AWS_EC2_METADATA_DISABLED: 'true',
    },
  });
  const exited = once(child, 'exit');
  // Its workers end when their input closes.
  const stop = async () => {
    child.kill('SIGKILL');
    await exited;
  };
  await vi
    .waitFor(() => fetch(`${endpoint}/_ministack/health`), { timeout: 120_000, interval: 250 })
    .catch(async () => {
      await stop();
      throw new Error(`ministack did not start:\n${readFileSync(logFile, 'utf8')}`);
    });
  return { endpoint, stop };
}
