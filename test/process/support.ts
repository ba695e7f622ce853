import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { createInterface } from 'node:readline';
import { spawnTree } from 'keelson/process';
import { onTestFinished, vi } from 'vitest';
import { addonPath } from '../support/addon.js';
import { scratch } from '../support/scratch.js';
import { isWindows } from '../support/signals.js';

export const isLinux = process.platform === 'linux';

/** Longer than any test, so that a test which needs the force where it should not times out. */
export const FOR_EVER = 1_000_000;

/** The signal with which a tree is asked to end. */
export const REQUEST = isWindows ? 'SIGINT' : 'SIGTERM';

export const STAY = 'setTimeout(() => {}, 200_000);';

/** The program and the arguments that run `code`, a script, in Node. */
export const node = (code, ...args) => [process.execPath, ['-e', code, '--', ...args]];

export const sh = (script) => ['sh', ['-c', script]];

/** A tree that is stopped when the test ends. `line()` gives the lines of its stdout in turn. */
export function startTree([program, args], options) {
  const tree = spawnTree(program, args, options);
  onTestFinished(() => tree.stop().catch(() => {}));
  const lines = createInterface({ input: tree.stdout })[Symbol.asyncIterator]();
  return Object.assign(tree, { line: async () => (await lines.next()).value });
}

/** A file of `/proc/PID`; empty if there is no such process. */
export function procFile(pid, name) {
  try {
    return fs.readFileSync(`/proc/${pid}/${name}`, 'utf8');
  } catch {
    return '';
  }
}

export const parentOf = (pid) => Number(/^PPid:\s*(\d+)/m.exec(procFile(pid, 'status'))[1]);

/** On Linux a zombie does not count, since process 1 may be slow to collect an orphan. */
export function isRunning(pid) {
  if (isLinux) return /^State:\s*[^\sZ]/m.test(procFile(pid, 'status'));
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

/** The children of this process on Linux, zombies included. */
export const ownChildren = () =>
  fs
    .readdirSync('/proc/self/task')
    .flatMap((thread) => procFile('self', `task/${thread}/children`).match(/\d+/g) ?? []);

/** For the end of a process that is no child of the test's, which no event announces. */
export const until = (condition) => vi.waitUntil(condition, { timeout: 50_000, interval: 5 });

/** A copy of the addon and its keeper that anyone may use, and the environment that selects it. */
export function copyBinaries() {
  const folder = scratch();
  fs.chmodSync(folder, 0o755);
  const name = isWindows ? 'keelson-keeper.exe' : 'keelson-keeper';
  const [keeper, KEELSON_ADDON] = [join(folder, name), join(folder, 'keelson.node')];
  fs.copyFileSync(join(dirname(addonPath), name), keeper);
  fs.copyFileSync(addonPath, KEELSON_ADDON);
  return { folder, keeper, env: { KEELSON_ADDON } };
}
