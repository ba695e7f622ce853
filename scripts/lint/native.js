// Checks the C++ with clang-format and clang-tidy, for Linux and for Windows.
// node scripts/lint/native.js [--format] [FILE...]
import { execFile } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { parseArgs, promisify } from 'node:util';
import { FLAGS, nativeFiles, windowsFlags } from '../lib/clang.js';
import { LLVM_VERSION, root, run } from '../lib/project.js';

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { format: { type: 'boolean' } },
});

const files = positionals.length > 0 ? positionals : nativeFiles();

/**
 * Checks `sources` as one file, since nearly all of the time goes to the standard headers.
 * @param {string} name
 * @param {string[]} sources
 * @param {string[]} flags
 */
async function tidy(name, sources, flags) {
  const path = join(root, '.cache', `tidy-${name}.cpp`);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, sources.map((file) => `#include "${join(root, file)}"\n`).join(''));
  try {
    await promisify(execFile)(
      `clang-tidy-${LLVM_VERSION}`,
      ['--quiet', path, '--', ...FLAGS, ...flags],
      { cwd: root },
    );
  } catch (error) {
    console.error(Object(error).stdout || error);
    process.exitCode = 1;
  }
}

const mode = values.format ? ['-i'] : ['--dry-run', '--Werror'];
run(`clang-format-${LLVM_VERSION}`, [...mode, ...files]);
if (!values.format) {
  // macOS's headers are not to be had here; `npm run dist` compiles its files.
  const sourcesIn = (/** @type {RegExp} */ folder) =>
    files.filter((file) => folder.test(file) && file.endsWith('.cpp'));
  await Promise.all([
    tidy('bindings', sourcesIn(/^native\/bindings\//), []),
    tidy('core', sourcesIn(/^native\/(core|os|keeper)\/(?!win32|posix\/darwin)/), []),
    tidy('windows', sourcesIn(/^native\/(os|keeper)\/win32\//), windowsFlags()),
  ]);
}
