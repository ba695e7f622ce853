import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { FilesystemUtil } from 'keelson';
import { compare, scale, scratchDirectory } from '../harness.js';
import { copyNodeModules, generateTree } from '../trees.js';

const root = scratchDirectory();
const TREES = {
  'generated tree': generateTree(join(root, 'tree'), Math.round(500 * scale), (file) =>
    Buffer.alloc(20 * file * file + 1, 'x'),
  ),
  node_modules: copyNodeModules(join(root, 'modules')),
};
const recursive = true;

let [target, copies] = ['', 0];
/** ext4 is slow to find a free inode among those that were freed lately, so no copy is removed yet. */
function newTarget() {
  target = join(root, `copy-${copies++}`);
  execFileSync('sync');
}

const onTarget = (action) => () => {
  action();
  return target;
};

function measureTree(path) {
  const entries = [...FilesystemUtil.walk(path, { stats: true })];
  return [
    entries.length,
    entries.reduce((sum, { type, size }) => sum + (type === 'file' ? size : 0), 0),
  ];
}

const made = {};
for (const [label, from] of Object.entries(TREES)) {
  const first = copies;
  const copying = {
    before: newTarget,
    ours: onTarget(() => FilesystemUtil.copy(from, target, { recursive })),
    digest: measureTree,
    rounds: 3,
  };
  const keeping = { recursive, preserveTimestamps: true, verbatimSymlinks: true };
  await compare({
    ...copying,
    name: `Copy, ${label}`,
    peers: { 'fs.cpSync': onTarget(() => fs.cpSync(from, target, keeping)) },
    target: 3,
  });
  await compare({
    ...copying,
    name: `Copy beside cp, ${label}`,
    peers: { 'cp -a': onTarget(() => execFileSync('cp', ['-a', from, target])) },
    target: 1.5,
  });
  await compare({
    ...copying,
    name: `Copy with flush, ${label}`,
    ours: onTarget(() => FilesystemUtil.copy(from, target, { recursive, flush: true })),
    peers: {
      'cp -a, sync -f': onTarget(() => {
        execFileSync('cp', ['-a', from, target]);
        execFileSync('sync', ['--file-system', target]);
      }),
    },
  });
  made[label] = Array.from({ length: copies - first }, (_, at) => join(root, `copy-${first + at}`));
}

for (const [label, trees] of Object.entries(made)) {
  await compare({
    name: `Remove, ${label}`,
    before() {
      target = trees.pop();
      execFileSync('sync');
    },
    ours: onTarget(() => FilesystemUtil.remove(target, { recursive, force: true })),
    peers: { 'rm -rf': onTarget(() => execFileSync('rm', ['-rf', target])) },
    digest: fs.existsSync,
    rounds: 7,
    target: 1.3,
  });
}
