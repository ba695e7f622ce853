// Entries of the Windows service manager. Each starts node.exe with `keelson service run`.
import { native } from '../../core/addon.js';
import { hasCode, invalidValue } from '../../core/errors.js';
import { retryAsync } from '../../core/waiting/retry.js';
import { limitsOf } from '../../core/waiting/waits.js';
import { commandFor, type Definition, type Installer } from './definition.js';
import type { PlaceValues } from './lines.js';
import { hidePercent } from './windows-host.js';

const OUR_COMMAND = /[\\/]dist[\\/]bin\.js"? service run /;
const LONGEST_COMMAND = 3500;
const PATIENCE_WITH_STOP = 120_000;

/** By the rules of CommandLineToArgvW, in which backslashes count only before a quote. */
function quote(text: string): string {
  return /^[^\s"]+$/.test(text)
    ? text
    : `"${text.replace(/(\\*)("|$)/g, (_, slashes, end) => slashes + slashes + (end && '\\"'))}"`;
}

function refuseLinuxOptions({
  user,
  unitDirectory,
  watchdog,
  harden,
}: PlaceValues & Partial<Definition>): void {
  const given = {
    user: user || undefined,
    'unit-directory': unitDirectory,
    watchdog,
    harden: harden || undefined,
  };
  for (const [name, value] of Object.entries(given)) {
    if (value !== undefined) throw invalidValue(`--${name}`, 'left out on Windows', value);
  }
}

function commandLineOf(definition: Definition): string {
  refuseLinuxOptions(definition);
  const { name, directory, env = [], nodeOption = [], script, args } = definition;
  const forNode = [...nodeOption, commandFor(script)];
  const expanded = [process.execPath, ...forNode].find((text) => /%.*%/.test(text));
  if (expanded) throw new Error(`Windows would take a part of ${expanded} for a variable`);
  const forHost = [
    name,
    `--directory=${directory}`,
    ...env.map((each) => `--env=${each}`),
    '--',
    script,
    ...args,
  ];
  const words = [...forNode, 'service', 'run', ...forHost.map(hidePercent)];
  const line = `"${process.execPath}" ${words.map(quote).join(' ')}`;
  // The manager could store a longer one, but not give it back.
  if (line.length > LONGEST_COMMAND)
    throw new Error(`the command has more than ${LONGEST_COMMAND} characters`);
  return line;
}

/** Whether it exists. Throws if it is another program's. */
function checkOurs(name: string): boolean {
  const command = native().findServiceCommand(name);
  if (command === undefined || OUR_COMMAND.test(command)) return command !== undefined;
  throw new Error(`the service ${name} was not installed by keelson, and is left as it is`);
}

function explainRights(error: unknown): never {
  if (!hasCode(error, 'EACCES', 'EPERM')) throw error;
  throw new Error("this needs an administrator's rights; run it in an elevated terminal");
}

export const windows: Installer = {
  print(definition) {
    const { name, description, account = 'LocalSystem' } = definition;
    return [
      `Name:        ${name}`,
      `Description: ${description}`,
      `Command:     ${commandLineOf(definition)}`,
      `Account:     ${account}`,
      'Start:       with the system, and again after a failure',
    ].join('\n');
  },

  install(definition) {
    const { name, description, account = '' } = definition;
    const commandLine = commandLineOf(definition);
    try {
      checkOurs(name);
      native().installService(name, commandLine, description, account);
    } catch (error) {
      explainRights(error);
    }
    return `Installed the service ${name}. It starts at each boot. To start it now:\n  net start ${name}`;
  },

  async uninstall(place) {
    refuseLinuxOptions(place);
    const { name } = place;
    try {
      if (!checkOurs(name)) throw new Error(`there is no service ${name}`);
      const limits = limitsOf({ timeout: PATIENCE_WITH_STOP });
      if (!(await retryAsync(limits, () => native().tryStopService(name) || undefined))) {
        throw new Error(`the service ${name} has not stopped, and is still installed`);
      }
      native().removeService(name);
    } catch (error) {
      explainRights(error);
    }
    return `Stopped and removed the service ${name}`;
  },
};
