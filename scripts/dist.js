// Makes the package that has a binary for every platform, in .cache/dist, and checks it.
//   npm run dist                  builds all binaries, and packs
//   npm run dist -- TARGET...     only builds those, such as linux-arm64-musl
//   npm run dist -- --pack-only   packs the binaries that are there, which must be all
//   npm run dist -- --partial TARGET...   builds those, and packs them alone
import { chmodSync, cpSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { BUNDLES, buildIfStale } from './lib/fresh.js';
import { findImportProblems } from './lib/imports.js';
import { distFolder, manifest, root, run, runTool, tarball } from './lib/project.js';
import { TARGETS } from './lib/targets.js';

const LARGEST_TARBALL = 7_000_000;

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { 'pack-only': { type: 'boolean' }, partial: { type: 'boolean' } },
});
const names = TARGETS.map(({ name }) => name);
const unknown = positionals.find((name) => !names.includes(name));
if (unknown) throw new Error(`No target is named ${unknown}; there are: ${names.join(', ')}`);

const chosen = TARGETS.filter(
  ({ name }) => positionals.length === 0 || positionals.includes(name),
).map((target) => ({ ...target, keeper: (values.partial && target.quickKeeper) || target.keeper }));
const staged = join(distFolder, 'package');

/** @param {import('./lib/targets.js').Target} target */
function check({ name, addon, keeper }) {
  for (const { file, isStatic } of [addon, keeper]) {
    const problems = findImportProblems(name, join(staged, file), isStatic);
    if (problems.length > 0) throw new Error(`${file} ${problems.join(', ')}`);
  }
}

function pack() {
  buildIfStale(BUNDLES);
  for (const name of [...manifest.files, 'package.json', 'README.md', 'LICENSE']) {
    if (name === 'prebuilds') continue;
    rmSync(join(staged, name), { recursive: true, force: true });
    cpSync(join(root, name), join(staged, name), { recursive: true });
  }
  chosen.forEach(check);
  // The release workflow's artifacts lose the run bit.
  for (const { keeper } of chosen) chmodSync(join(staged, keeper.file), 0o755);
  run('npm', ['pack', '--silent', '--ignore-scripts', '--pack-destination', distFolder], {
    cwd: staged,
  });
  const { size } = statSync(tarball);
  if (size >= LARGEST_TARBALL) throw new Error(`The tarball has grown to ${size} bytes`);
  runTool('publint', 'publint', ['run', '--strict', tarball]);
  runTool('@arethetypeswrong/cli', 'attw', [tarball, '--format', 'table-flipped']);
  console.log(`${tarball}: ${(size / 1e6).toFixed(2)} MB`);
}

if (values.partial) rmSync(join(staged, 'prebuilds'), { recursive: true, force: true });
for (const target of values['pack-only'] ? [] : chosen) {
  console.log(`Building ${target.name}`);
  for (const { file, build } of [target.addon, target.keeper]) cpSync(build(), join(staged, file));
  check(target);
}
if (positionals.length === 0 || values.partial) pack();
