// The real programs that clean and rotate files on a server.
import { execFile, spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { scratch } from './scratch.js';

const run = promisify(execFile);

// Debian keeps logrotate where only root's PATH looks.
const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin` };

/** `.ci/install-packages` installs these programs. */
const lacks = (program) =>
  process.platform !== 'linux' || spawnSync(program, ['--version'], { env }).status !== 0;

export const hasNoTmpfiles = lacks('systemd-tmpfiles');
export const hasNoLogrotate = lacks('logrotate');
export const hasNoStrace = lacks('strace');

/** Has systemd-tmpfiles remove all in `folder` that it would remove once it is old. */
export async function cleanWithTmpfiles(folder) {
  const rules = join(scratch(), 'rules.conf');
  writeFileSync(rules, `d ${folder} - - - 0\n`);
  await run('systemd-tmpfiles', ['--clean', rules]);
}

/** A function that forces one rotation by `stanza`. `wrapper` is a command to run logrotate under. */
export function logrotateWith(stanza, wrapper = []) {
  const folder = scratch();
  const [rules, state] = [join(folder, 'rules'), join(folder, 'state')];
  writeFileSync(rules, stanza, { mode: 0o644 });
  const [program, ...args] = [...wrapper, 'logrotate', '--force', '--state', state, rules];
  return () => run(program, args, { env });
}
