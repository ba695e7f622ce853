// Runs the test suite in the real node.exe under Wine. Arguments go to vitest.
import { cpSync, existsSync, mkdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { BUNDLES, buildIfStale } from '../lib/fresh.js';
import { root, run } from '../lib/project.js';
import { crossBuild, laneFolder, prepareWine, quickNodeExe, runInWine } from '../lib/windows.js';

const copy = join(laneFolder, 'keelson');

/** @param {string} name */
function mirror(name, from = join(root, name)) {
  rmSync(join(copy, name), { recursive: true, force: true });
  cpSync(from, join(copy, name), { recursive: true });
}

/** vitest has native parts, so Windows needs its own node_modules. */
function installDependencies() {
  const lockOf = (/** @type {string} */ folder) => readFileSync(join(folder, 'package-lock.json'));
  if (existsSync(join(copy, 'package-lock.json')) && lockOf(copy).equals(lockOf(root))) return;
  mirror('package-lock.json');
  try {
    run('npm', ['ci', '--os=win32', '--cpu=x64', '--ignore-scripts', '--no-bin-links'], {
      cwd: copy,
    });
  } catch (error) {
    rmSync(join(copy, 'package-lock.json'));
    throw error;
  }
}

const toWinePath = (/** @type {string} */ path) => `Z:${path.replaceAll('/', '\\')}`;

/** Wine creates no links, but shows a Unix link to a directory as a junction. */
function plantJunction() {
  const folder = join(laneFolder, 'junction');
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(join(folder, 'tree'), { recursive: true });
  mkdirSync(join(folder, 'target'));
  symlinkSync('../target', join(folder, 'tree', 'link'));
  return toWinePath(folder);
}

/** The host's npm, laid out as Node's installer has it on Windows. Returns the folder of npm.cmd. */
function plantNpm() {
  const folder = join(laneFolder, 'npm');
  const npm = join(
    String(run('npm', ['root', '--global'], { stdio: 'pipe' }).stdout).trim(),
    'npm',
  );
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(join(folder, 'node_modules'), { recursive: true });
  symlinkSync(npm, join(folder, 'node_modules', 'npm'));
  symlinkSync(quickNodeExe(), join(folder, 'node.exe'));
  cpSync(join(npm, 'bin', 'npm.cmd'), join(folder, 'npm.cmd'));
  return toWinePath(folder);
}

buildIfStale(BUNDLES);
const binaries = crossBuild();
prepareWine();
mkdirSync(copy, { recursive: true });
for (const name of [
  'dist',
  'docs',
  'examples',
  'scripts',
  'src',
  'test',
  'README.md',
  'CONTRIBUTING.md',
  'LICENSE',
])
  mirror(name);
for (const name of ['package.json', 'tsconfig.json', 'vitest.config.js']) mirror(name);
mirror('build/Release', binaries);
installDependencies();
// Each system call is a message to Wine's server, so a busy machine slows tests down severalfold.
const vitest = ['node_modules/vitest/vitest.mjs', 'run', '--testTimeout=240000'];
runInWine([quickNodeExe(), ...vitest, ...process.argv.slice(2)], {
  cwd: copy,
  env: {
    KEELSON_TEST_WINE: '1',
    KEELSON_TEST_SHORT: '1',
    KEELSON_TEST_JUNCTION: plantJunction(),
    WINEPATH: plantNpm(),
    NO_COLOR: '1',
  },
});
