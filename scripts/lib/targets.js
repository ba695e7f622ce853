// The platforms that the package has binaries for, and how each is built.
import { spawnSync } from 'node:child_process';
import { cpSync, existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { buildWithCMake, keeperName, root, run, runTool } from './project.js';
import { crossBuild } from './windows.js';

/** @typedef {{ file: string, build: () => string, isStatic?: boolean }} Binary */
/** @typedef {{ name: string, addon: Binary, keeper: Binary, quickKeeper?: Binary }} Target */

export const OLDEST_GLIBC = '2.28';
const ZIG_VERSION = '0.15.2';

const isOnPath = (/** @type {string} */ program) => !spawnSync(program, ['--help']).error;

/** The one on PATH, or else conda-forge's, since Debian 12 has none. */
function findZig() {
  if (isOnPath('zig')) return 'zig';
  const prefix = join(root, '.cache', `zig-${ZIG_VERSION}`);
  const zig = join(prefix, 'bin', 'zig');
  if (existsSync(zig)) return zig;
  if (!isOnPath('micromamba')) {
    throw new Error(`Put zig ${ZIG_VERSION} on PATH, or micromamba to have it installed for you`);
  }
  const source = ['--override-channels', '--channel', 'conda-forge', `zig=${ZIG_VERSION}`];
  run('micromamba', ['create', '--yes', '--quiet', '--prefix', prefix, ...source]);
  return zig;
}

/** Builds binding.gyp, in a copy, since prebuildify empties the build folder. */
function withPrebuildify() {
  const folder = join(root, '.cache', 'prebuildify');
  rmSync(folder, { recursive: true, force: true });
  for (const name of ['binding.gyp', 'native', 'package.json', 'scripts/native-sources.js']) {
    cpSync(join(root, name), join(folder, name), { recursive: true });
  }
  const compiler = `${findZig()} c++ -target x86_64-linux-gnu.${OLDEST_GLIBC}`;
  runTool(
    'prebuildify',
    'prebuildify',
    ['--napi', '--quiet', `--target=${process.version.slice(1)}`],
    {
      cwd: folder,
      env: {
        ...process.env,
        CXX: compiler,
        CXXFLAGS: '-g0',
        LDFLAGS: '-s',
        JOBS: 'max',
        // The package's keeper is built with musl, and linking this one would take a minute.
        GYP_DEFINES: 'keeper_type=none',
        KEELSON_UNITY_BUILD: '1',
      },
    },
  );
  return join(folder, 'prebuilds', 'linux-x64');
}

/** @type {(triple: string, only?: string) => string} */
function withZig(triple, only) {
  const variables = {
    CMAKE_TOOLCHAIN_FILE: join(root, 'cmake', 'zig.cmake'),
    ZIG: findZig(),
    ZIG_TARGET: triple,
  };
  return buildWithCMake(join(root, '.cache', 'cross', triple), variables, only);
}

/**
 * On Linux, one keeper with a static musl serves both C libraries. It starts sooner than one with
 * glibc, and also where the loader is not in its usual place.
 * @type {(name: string, build: () => string) => Target} `build` gives the folder of its results.
 */
function target(name, build) {
  const [system, processor, libc] = name.split('-');
  const folder = `prebuilds/${system}-${processor}`;
  const keeper = keeperName(String(system));
  const file = `${folder}/${keeper}`;
  const addon = {
    file: `${folder}/keelson${libc ? `.${libc}` : ''}.node`,
    build: () => join(build(), 'keelson.node'),
  };
  const besideAddon = { file, build: () => join(build(), keeper) };
  if (!libc) return { name, addon, keeper: besideAddon };
  const musl = `${processor === 'x64' ? 'x86_64' : 'aarch64'}-linux-musl`;
  return {
    name,
    addon,
    keeper: { file, build: () => join(withZig(musl, keeper), keeper), isStatic: true },
    // zig takes a minute to compile a musl, which a partial package for arm64 can do without.
    ...(name === 'linux-arm64-glibc' && { quickKeeper: besideAddon }),
  };
}

export const TARGETS = [
  target('linux-x64-glibc', withPrebuildify),
  target('linux-x64-musl', () => withZig('x86_64-linux-musl')),
  target('linux-arm64-glibc', () => withZig(`aarch64-linux-gnu.${OLDEST_GLIBC}`)),
  target('linux-arm64-musl', () => withZig('aarch64-linux-musl')),
  target('darwin-x64', () => withZig('x86_64-macos.11.0')),
  target('darwin-arm64', () => withZig('aarch64-macos.11.0')),
  target('win32-x64', crossBuild),
  target('win32-arm64', () => withZig('aarch64-windows-gnu')),
];
