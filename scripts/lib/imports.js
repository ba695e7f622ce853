// What a binary needs from the machine that loads it.
import { LLVM_VERSION, run } from './project.js';
import { OLDEST_GLIBC } from './targets.js';

const FORMATS = {
  linux: { x64: 'elf64-x86-64', arm64: 'elf64-littleaarch64', library: /NEEDED +(\S+)/g },
  darwin: {
    x64: 'mach-o 64-bit x86-64',
    arm64: 'mach-o arm64',
    library: /LC_LOAD\w*_DYLIB\s.*\s+name (\S+)/g,
  },
  win32: { x64: 'coff-x86-64', arm64: 'coff-arm64', library: /DLL Name: (\S+)/g },
};

// msvcrt.dll and the Universal CRT are part of Windows, unlike the runtimes of MinGW and Visual C++.
const ALWAYS_THERE = {
  glibc: /^(lib(c|m|dl|pthread|rt)\.so\.\d|ld-linux-[\w-]+\.so\.\d)$/,
  musl: /^libc\.so$/,
  darwin: /^\/usr\/lib\/libSystem\.B\.dylib$/,
  win32: /^((advapi32|kernel32|msvcrt|ntdll|user32|api-ms-win-crt-[\w-]+)\.dll|node\.exe)$/i,
};

/**
 * What is wrong with the binary at `path`, for a target such as linux-arm64-musl.
 * @param {string} targetName
 * @param {string} path
 * @param {boolean} [isStatic] Whether it must need no library at all.
 */
export function findImportProblems(targetName, path, isStatic = false) {
  const [system, processor, libc] =
    /** @type {[keyof typeof FORMATS, 'x64' | 'arm64', ('glibc' | 'musl')?]} */ (
      targetName.split('-')
    );
  const dump = run(`llvm-objdump-${LLVM_VERSION}`, ['--private-headers', path], {
    stdio: 'pipe',
    maxBuffer: 1e8,
  });
  const text = String(dump.stdout);
  const all = (/** @type {RegExp} */ pattern) =>
    Array.from(text.matchAll(pattern), (match) => String(match[1]));
  const format = FORMATS[system];
  const libraries = all(format.library);
  const allowed = ALWAYS_THERE[system === 'linux' ? (libc ?? 'glibc') : system];
  const isTooNew = (/** @type {string} */ version) =>
    libc !== 'glibc' || version.localeCompare(OLDEST_GLIBC, 'en', { numeric: true }) > 0;
  return [
    ...(text.includes(`file format ${format[processor]}`) ? [] : [`is not ${format[processor]}`]),
    ...(libraries.length > 0 || isStatic
      ? []
      : ['names no library, so its imports were not understood']),
    ...libraries.filter((name) => isStatic || !allowed.test(name)).map((name) => `needs ${name}`),
    ...all(/GLIBC_(\S+)/g)
      .filter(isTooNew)
      .map((version) => `needs glibc ${version}`),
  ];
}
