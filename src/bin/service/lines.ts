// The command lines of `keelson service`.
import { CommandLine } from '../../cli/index.js';
import { isServiceName, NAME_RULE } from '../../service/options.js';

const name = {
  tag: '',
  name: 'name',
  description: "the service's name",
  occurrence: 'required',
  constraint: (text: string) => isServiceName(text) || `it must be ${NAME_RULE}`,
} as const;

const PLACE = [
  {
    tag: 'user',
    name: 'user',
    description: "a unit of the user's own systemd (Linux)",
    type: 'bool',
  },
  {
    tag: 'unit-directory',
    name: 'unitDirectory=FOLDER',
    description: "where the unit is, in place of systemd's usual folder (Linux)",
  },
] as const;

const PROGRAM = [
  {
    tag: 'C|directory',
    name: 'directory=FOLDER',
    description: "the working directory; by default, the script's folder or the state directory",
  },
  {
    tag: 'e|env',
    name: 'env=NAME=VALUE',
    description: 'an environment variable',
    type: 'string[]',
    constraint: (text: string) => /^[A-Za-z_]\w*=/.test(text) || 'it must be NAME=VALUE',
  },
  name,
  {
    tag: '',
    name: 'command',
    description: 'the script and its arguments, after --',
    type: 'string[]',
    occurrence: 'required',
  },
] as const;

const DEFINITION = [
  { tag: 'description', name: 'description=TEXT', description: 'what the manager shows for it' },
  {
    tag: 'account',
    name: 'account=NAME',
    description: 'whom it runs as; by default, root or LocalSystem',
  },
  {
    tag: 'node-option',
    name: 'nodeOption=OPTION',
    description: 'an option for Node, as in --node-option=--enable-source-maps',
    type: 'string[]',
    constraint: (text: string) => text.startsWith('-') || 'it must start with -',
  },
  {
    tag: 'watchdog',
    name: 'watchdog=MS',
    description: 'restart it when its event loop has hung for this long (Linux)',
    type: 'int',
    constraint: (period: number) => period > 0 || 'it must be above zero',
  },
  {
    tag: 'harden',
    name: 'harden',
    description: 'confine it, with a state directory of its own to write in (Linux)',
    type: 'bool',
  },
  ...PLACE,
  ...PROGRAM,
] as const;

const install = new CommandLine(DEFINITION, {
  description: 'Adds a systemd unit or a Windows service that runs a script, or updates it.',
});
const print = new CommandLine(DEFINITION, { description: 'Shows what install would write.' });
const uninstall = new CommandLine([...PLACE, name], { description: 'Removes what install wrote.' });
const run = new CommandLine(PROGRAM, {
  description: 'Is what the Windows service manager starts. It runs the script in this process.',
});

export const serviceLine = new CommandLine([], {
  description: 'Installs a script that calls runService as a service of the system.',
  commands: { install, uninstall, print, run },
});

export type InstallValues = ReturnType<typeof install.parse>['values'];
export type PlaceValues = ReturnType<typeof uninstall.parse>['values'];
export type RunValues = ReturnType<typeof run.parse>['values'];
