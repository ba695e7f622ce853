// Writes and removes unit files. Telling systemd is left to the user, who may be building an image.
import { builtin } from '../../core/builtins.js';
import { hasCode } from '../../core/errors.js';
import { FilesystemUtil } from '../../fs/index.js';
import { bareUnitName } from '../../service/managers/systemd-names.js';
import { warn } from '../status.js';
import { checkStateDirectory, findObstacles } from './account.js';
import type { Installer } from './definition.js';
import type { PlaceValues } from './lines.js';
import { authorOf, unitOf } from './unit.js';

const VENDOR_FOLDERS = ['/usr/local/lib/systemd', '/usr/lib/systemd', '/lib/systemd'];

const fileNameOf = (name: string): string => `${bareUnitName(name)}.service`;
const systemctl = (user: boolean): string => (user ? 'systemctl --user' : 'systemctl');
const statOf = (path: string) => builtin('fs').lstatSync(path, { throwIfNoEntry: false });

function pathOf({ name, user, unitDirectory }: PlaceValues): string {
  const { isAbsolute, join, resolve } = builtin('path');
  const { XDG_CONFIG_HOME: given = '' } = process.env;
  const configuration = (): string =>
    isAbsolute(given) ? given : join(builtin('os').homedir(), '.config');
  const folder =
    unitDirectory ?? (user ? join(configuration(), 'systemd/user') : '/etc/systemd/system');
  return resolve(folder, fileNameOf(name));
}

/** Whether it exists. Throws unless it is as we wrote it. */
function checkOurs(path: string): boolean {
  const stats = statOf(path);
  if (stats === undefined) return false;
  const author = stats.isFile() ? authorOf(builtin('fs').readFileSync(path, 'utf8')) : 'stranger';
  if (author === 'keelson') return true;
  const problem =
    author === 'editor' ? 'has been edited since keelson wrote it' : 'was not written by keelson';
  throw new Error(`${path} ${problem}, and is left as it is`);
}

function checkHidesNothing({ name, user, unitDirectory }: PlaceValues): void {
  if (unitDirectory !== undefined) return;
  const paths = VENDOR_FOLDERS.map(
    (folder) => `${folder}/${user ? 'user' : 'system'}/${fileNameOf(name)}`,
  );
  const hidden = paths.find((path) => statOf(path) !== undefined);
  if (hidden)
    throw new Error(`a unit of this name would take the place of ${hidden}; choose another name`);
}

function withRights(path: string, { user }: PlaceValues, change: () => void): void {
  try {
    change();
  } catch (error) {
    if (!hasCode(error, 'EACCES', 'EPERM', 'EROFS')) throw error;
    const advice = user || error.code === 'EROFS' ? '' : '; run it as root, or with --user';
    throw new Error(
      `this needs the right to write to ${builtin('path').dirname(path)} (${error.code})${advice}`,
    );
  }
}

/** What `systemctl enable` has made, which would be left dangling. */
function removeLinksTo(path: string): void {
  const { basename, dirname, join, resolve } = builtin('path');
  const fs = builtin('fs');
  for (const entry of fs.readdirSync(dirname(path), { withFileTypes: true })) {
    if (!entry.isDirectory() || !entry.name.endsWith('.wants')) continue;
    const link = join(dirname(path), entry.name, basename(path));
    if (statOf(link)?.isSymbolicLink() && resolve(dirname(link), fs.readlinkSync(link)) === path)
      fs.unlinkSync(link);
  }
}

export const systemd: Installer = {
  print: unitOf,

  install(definition) {
    const path = pathOf(definition);
    const unit = unitOf(definition);
    checkStateDirectory(definition);
    withRights(path, definition, () => {
      if (!checkOurs(path)) checkHidesNothing(definition);
      builtin('fs').mkdirSync(builtin('path').dirname(path), { recursive: true });
      FilesystemUtil.writeFileAtomic(path, unit);
    });
    for (const obstacle of findObstacles(definition)) warn(obstacle);
    const command = systemctl(definition.user);
    // Or a user's systemd runs only while they are logged in.
    const linger = definition.user ? '\n  loginctl enable-linger' : '';
    return `Wrote ${path}. To start it now and at each boot:\n  ${command} daemon-reload\n  ${command} enable --now ${fileNameOf(definition.name)}${linger}`;
  },

  uninstall(place) {
    const path = pathOf(place);
    withRights(path, place, () => {
      if (!checkOurs(path)) throw new Error(`there is no unit ${path}`);
      removeLinksTo(path);
      builtin('fs').unlinkSync(path);
    });
    const command = systemctl(place.user);
    return `Removed ${path}. If it is still running:\n  ${command} stop ${fileNameOf(place.name)}\n  ${command} daemon-reload`;
  },
};
