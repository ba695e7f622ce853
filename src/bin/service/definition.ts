import { builtin } from '../../core/builtins.js';
import { invalidValue } from '../../core/errors.js';
import { bareUnitName } from '../../service/managers/systemd-names.js';
import type { InstallValues } from './lines.js';

/** What is to be installed, with absolute paths. */
export interface Definition extends Omit<InstallValues, 'command' | 'directory' | 'description'> {
  readonly description: string;
  readonly directory: string;
  /** Whether `directory` is the one that systemd makes for a hardened service. */
  readonly isInStateDirectory: boolean;
  readonly script: string;
  readonly args: readonly string[];
}

/** One kind of service manager. Each function returns what to tell the user. */
export interface Installer {
  print(definition: Definition): string;
  install(definition: Definition): string;
  uninstall(
    place: Pick<InstallValues, 'name' | 'user' | 'unitDirectory'>,
  ): Promise<string> | string;
}

export const stateDirectoryOf = (name: string): string => `/var/lib/${bareUnitName(name)}`;

export function toDefinition({ command, ...values }: InstallValues): Definition {
  const { dirname, resolve } = builtin('path');
  const [given = '', ...args] = command;
  if (/^node(\.exe)?$/i.test(given))
    throw invalidValue('command', 'the script, without node before it', given);
  const script = resolve(given);
  const isInStateDirectory = values.harden && values.directory === undefined;
  const directory = isInStateDirectory
    ? stateDirectoryOf(values.name)
    : resolve(values.directory ?? dirname(script));
  const description = values.description ?? values.name;
  for (const [name, text] of Object.entries({ description, directory, account: values.account })) {
    if (/\p{Cc}/u.test(text ?? '')) throw invalidValue(`--${name}`, 'one line of text', text);
  }
  return { ...values, description, directory, isInStateDirectory, script, args };
}

/** A mistake here would otherwise show only in the manager's log, at the next start. */
export function checkPaths({ script, directory, isInStateDirectory }: Definition): void {
  const statOf = (path: string) => builtin('fs').statSync(path, { throwIfNoEntry: false });
  if (!statOf(script)?.isFile()) throw new Error(`there is no script ${JSON.stringify(script)}`);
  if (!isInStateDirectory && !statOf(directory)?.isDirectory())
    throw new Error(`there is no folder ${JSON.stringify(directory)}`);
}

/**
 * The `keelson` command of the script's own copy of Keelson, which will be there for as long as the
 * script is, or else this one. Links stay in the path, since an update under pnpm moves their target.
 */
export function commandFor(script: string): string {
  const folders = builtin('module').createRequire(script).resolve.paths('keelson') ?? [];
  const own = folders
    .map((folder) => builtin('path').join(folder, 'keelson', 'dist', 'bin.js'))
    .find((path) => builtin('fs').existsSync(path));
  return own ?? builtin('url').fileURLToPath(import.meta.url);
}

/** All that the service must reach, both as it is written and past any links. */
export function pathsNeededBy({ script, directory }: Definition): string[] {
  const { existsSync, realpathSync } = builtin('fs');
  const paths = [process.execPath, script, commandFor(script), directory];
  return [...new Set([...paths, ...paths.filter(existsSync).map((path) => realpathSync(path))])];
}
