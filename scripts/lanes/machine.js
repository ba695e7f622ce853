// Runs test/machine, whose tests drive a Debian guest under qemu in which the package is installed.
//   npm run test:machine -- [--short] [--tarball=FILE] [ARGUMENTS FOR VITEST]
// Without a tarball, it makes one with `npm pack`.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join, resolve } from 'node:path';
import { programsImage, systemImage } from '../lib/guest.js';
import { run, runTool, tarball } from '../lib/project.js';

const args = process.argv.slice(2);
const isShort = args.includes('--short');
const given = args.find((arg) => arg.startsWith('--tarball='))?.slice('--tarball='.length);

const workspace = mkdtempSync(join(tmpdir(), 'keelson-machine-'));
process.on('exit', () => rmSync(workspace, { recursive: true, force: true }));

function pack() {
  run('npm', ['pack', '--silent', '--pack-destination', workspace], {
    stdio: ['ignore', 'ignore', 2],
  });
  return join(workspace, basename(tarball));
}

// Debian 13 is for what the systemd of Debian 12 lacks.
const releases = isShort ? ['bookworm'] : ['bookworm', 'trixie'];
const machine = {
  workspace,
  programs: programsImage(given === undefined ? pack() : resolve(given), workspace),
  systems: Object.fromEntries(releases.map((release) => [release, systemImage(release)])),
};
runTool(
  'vitest',
  'vitest',
  [
    'run',
    '--config=test/machine/vitest.config.js',
    ...args.filter((arg) => !/^--(short$|tarball=)/.test(arg)),
  ],
  {
    env: {
      ...process.env,
      KEELSON_TEST_MACHINE: JSON.stringify(machine),
      ...(isShort && { KEELSON_TEST_SHORT: '1' }),
    },
  },
);
