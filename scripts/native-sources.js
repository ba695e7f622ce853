// The one list of native sources, which binding.gyp and CMakeLists.txt both read.
// node scripts/native-sources.js linux|darwin|win32|mingw [keeper]
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';

/** @type {Record<string, string[]>} */
const PLATFORMS = {
  linux: ['os/posix', 'os/posix/support', 'os/posix/linux'],
  darwin: ['os/posix', 'os/posix/support', 'os/posix/darwin'],
  win32: ['os/win32', 'os/win32/support'],
  mingw: ['os/win32', 'os/win32/support', 'os/win32/mingw'],
};

const platform = process.argv[2] ?? process.platform;
const own = PLATFORMS[platform];
if (own === undefined) throw new Error(`Keelson has no native code for ${platform}`);

/** @type {(folder: string, recursive: boolean) => string[]} */
const sourcesIn = (folder, recursive) =>
  readdirSync(new URL(`../native/${folder}`, import.meta.url), { recursive, encoding: 'utf8' })
    .filter((name) => name.endsWith('.cpp'))
    .map((name) => `native/${folder}/${name.replaceAll('\\', '/')}`);

/** The keeper is a program of its own, whose folders are named like those of `os`. */
const keeperSources = own
  .map((folder) => folder.replace('os', 'keeper'))
  .filter((folder) => existsSync(new URL(`../native/${folder}`, import.meta.url)))
  .flatMap((folder) => sourcesIn(folder, false));

const sources = [
  ...['bindings', 'core'].flatMap((folder) => sourcesIn(folder, true)),
  ...['os', ...own].flatMap((folder) => sourcesIn(folder, false)),
];

/** Most of a file's time goes to the standard headers, so whoever only installs compiles three files. */
function unite(/** @type {string} */ layer) {
  const includes = sources
    .filter((path) => path.startsWith(`native/${layer}/`))
    .map((path) => `#include "../${path}"\n`)
    .join('');
  const file = new URL(`../build/all_${layer}.cpp`, import.meta.url);
  // A file that is written again is compiled again.
  if (!existsSync(file) || readFileSync(file, 'utf8') !== includes) writeFileSync(file, includes);
  return `build/all_${layer}.cpp`;
}

sources.sort();
const isUnited = process.env.KEELSON_UNITY_BUILD !== undefined;
if (process.argv[3] === 'keeper') console.log(keeperSources.sort().join('\n'));
else console.log((isUnited ? ['core', 'bindings', 'os'].map(unite) : sources).join('\n'));
