// The disks of the Debian guest in which test/machine runs. test/machine/machine.ts boots them.
import { createHash } from 'node:crypto';
import {
  cpSync,
  existsSync,
  mkdirSync,
  readFileSync,
  realpathSync,
  renameSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { root, run } from './project.js';

const sources = join(root, 'test', 'machine', 'guest');
const PACKAGES = [
  ...['systemd', 'systemd-sysv', 'dbus', 'kmod', 'busybox-static', 'sudo', 'acl', 'mount'],
  ...['e2fsprogs', 'xfsprogs', 'btrfs-progs', 'dosfstools', 'exfatprogs', 'nfs-kernel-server'],
];

/** Debian keeps `mke2fs` out of an ordinary user's PATH. */
const withSystemTools = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin:/sbin` };

/** The host's own Debian mirror. Without one, mmdebstrap takes its default. */
function mirrors() {
  const query = ['indextargets', '--format', '$(REPO_URI)', 'Origin: Debian', 'Label: Debian'];
  const { stdout } = run('apt-get', query, { stdio: ['ignore', 'pipe', 'inherit'] });
  return String(stdout).split('\n', 1).filter(Boolean);
}

/**
 * Returns the folder with the kernel, the initrd and the system's disk of a Debian release. They
 * are built once for each version of their recipe.
 * @param {string} release
 */
export function systemImage(release) {
  const recipe = ['prepare.sh', 'agent.service'].map((name) => readFileSync(join(sources, name)));
  const version = createHash('sha256')
    .update([PACKAGES, ...recipe].join())
    .digest('hex');
  const folder = join(root, '.cache', 'machine', `${release}-${version.slice(0, 12)}`);
  if (existsSync(folder)) return folder;
  console.log(`Building a guest of Debian ${release}`);
  const partial = `${folder}.partial`;
  rmSync(partial, { recursive: true, force: true });
  mkdirSync(partial, { recursive: true });
  const options = [
    '--quiet',
    '--variant=apt',
    '--format=null',
    `--include=${PACKAGES.join()}`,
    '--customize-hook=sh "$GUEST_SOURCES/prepare.sh" "$1" "$GUEST_OUTPUT"',
  ];
  // In a mount namespace of its own, so that the host never has what it mounts.
  const command = ['unshare', '--mount', 'mmdebstrap', ...options, release, '/dev/null'];
  const variables = [`GUEST_SOURCES=${sources}`, `GUEST_OUTPUT=${partial}`];
  const asRoot = process.getuid?.() === 0 ? 'env' : 'sudo';
  run(asRoot, [...variables, ...command, ...mirrors()], { env: withSystemTools });
  renameSync(partial, folder);
  return folder;
}

/**
 * Makes the disk that is the guest's /usr/local, in `workspace`, and returns its path. It has this
 * Node and its npm, and a project in which `tarball` is installed.
 * @param {string} tarball
 * @param {string} workspace
 */
export function programsImage(tarball, workspace) {
  const tree = join(workspace, 'local');
  const project = join(tree, 'project');
  mkdirSync(project, { recursive: true });
  writeFileSync(join(project, 'package.json'), '{ "private": true, "type": "module" }');
  const quietly = ['--no-audit', '--no-fund', '--loglevel=error'];
  run('npm', ['install', '--ignore-scripts', `--prefix=${project}`, ...quietly, tarball]);

  const npm = process.env.npm_execpath;
  if (npm === undefined) throw new Error('Run this as `npm run test:machine`');
  cpSync(dirname(dirname(realpathSync(npm))), join(tree, 'lib', 'npm'), { recursive: true });
  cpSync(process.execPath, join(tree, 'bin', 'node'));
  symlinkSync('../lib/npm/bin/npx-cli.js', join(tree, 'bin', 'npx'));
  symlinkSync('../project/node_modules/.bin/keelson', join(tree, 'bin', 'keelson'));
  cpSync(join(sources, 'agent.js'), join(tree, 'agent.mjs'));

  const image = join(workspace, 'programs.img');
  run('mke2fs', ['-q', '-t', 'ext4', '-d', tree, image, '512M'], {
    env: withSystemTools,
    stdio: ['ignore', 'ignore', 'inherit'],
  });
  return image;
}
