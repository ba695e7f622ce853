import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { dirname, join, posix } from 'node:path';
import { fileURLToPath } from 'node:url';

export const root = join(dirname(fileURLToPath(import.meta.url)), '..', '..');

/** @type {{ version: string, files: string[], exports: Record<string, string | { types: { require: string }, default: string }> }} */
export const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));

/** Such as `{ name: 'log', specifier: 'keelson/log' }`, with its source and its declarations. */
export const entryPoints = Object.entries(manifest.exports).flatMap(([key, paths]) => {
  if (typeof paths === 'string') return [];
  const types = posix.normalize(paths.types.require);
  const source = types.replace('dist/types', 'src').replace('.d.ts', '.ts');
  return {
    name: posix.basename(paths.default, '.js'),
    specifier: `keelson${key.slice(1)}`,
    source,
    types,
  };
});

export const distFolder = join(root, '.cache', 'dist');
export const tarball = join(distFolder, `keelson-${manifest.version}.tgz`);

/** The file name of the program that lies beside the addon. */
export const keeperName = (/** @type {string} */ system) =>
  system === 'win32' ? 'keelson-keeper.exe' : 'keelson-keeper';

export const NODE_24 = '24.24.0';
export const LLVM_VERSION = 19;

/**
 * Runs a program to its end, in the project's root unless told otherwise. Throws if it fails.
 * @param {string} command
 * @param {string[]} args
 * @param {import('node:child_process').SpawnSyncOptions} [options]
 */
export function run(command, args, options = {}) {
  const result = spawnSync(command, args, { cwd: root, stdio: 'inherit', ...options });
  if (result.error) throw new Error(`Cannot run ${command}: ${result.error.message}`);
  if (result.status !== 0) {
    throw new Error(`${[command, ...args].join(' ')} ended with ${result.status ?? result.signal}`);
  }
  return result;
}

/**
 * Runs a development dependency's command with this Node, which needs no shell on Windows.
 * @param {string} packageName
 * @param {string} command
 * @param {string[]} args
 * @param {import('node:child_process').SpawnSyncOptions} [options]
 */
export function runTool(packageName, command, args, options) {
  const folder = join(root, 'node_modules', packageName);
  /** @type {{ bin: string | Record<string, string> }} */
  const { bin } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  const script = typeof bin === 'string' ? bin : bin[command];
  if (script === undefined) throw new Error(`${packageName} has no command ${command}`);
  return run(process.execPath, [join(folder, script), ...args], options);
}

/**
 * Builds CMakeLists.txt in `folder`, and returns the folder that the results are in.
 * @param {string} folder
 * @param {Record<string, string>} variables
 * @param {string} [target]
 */
export function buildWithCMake(folder, variables, target) {
  // In a checkout that was copied or moved, the folder would go on building the old one's sources.
  const cache = join(folder, 'CMakeCache.txt');
  const origin = `CMAKE_HOME_DIRECTORY:INTERNAL=${root}\n`;
  if (existsSync(cache) && !readFileSync(cache, 'utf8').includes(origin)) {
    rmSync(folder, { recursive: true });
  }
  const results = join(folder, 'Release');
  const settings = {
    CMAKE_RUNTIME_OUTPUT_DIRECTORY: results,
    CMAKE_LIBRARY_OUTPUT_DIRECTORY: results,
    ...variables,
  };
  runTool('cmake-js', 'cmake-js', [
    'compile',
    '--log-level=error',
    `--out=${folder}`,
    ...(target ? [`--target=${target}`] : []),
    ...Object.entries(settings).map(([name, value]) => `--CD${name}=${value}`),
  ]);
  return results;
}

/**
 * Unpacks a package from the registry into .cache, once, and returns its folder. For runtimes,
 * which are too large and too specific to a platform for package.json.
 * @param {string} name
 * @param {string} version
 */
export function fetchPackage(name, version) {
  const folder = join(root, '.cache', 'packages', `${name.replace('/', '-')}-${version}`);
  if (!existsSync(folder)) {
    const partial = `${folder}.partial`;
    rmSync(partial, { recursive: true, force: true });
    mkdirSync(partial, { recursive: true });
    const packed = run('npm', ['pack', '--silent', `${name}@${version}`], {
      cwd: partial,
      stdio: ['ignore', 'pipe', 'inherit'],
    });
    run('tar', ['-xzf', String(packed.stdout).trim()], { cwd: partial });
    renameSync(join(partial, 'package'), folder);
    rmSync(partial, { recursive: true });
  }
  return folder;
}
