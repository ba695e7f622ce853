// The text of a systemd unit. systemd.syntax(7) and systemd.service(5) have the rules of quoting.
import { builtin } from '../../core/builtins.js';
import { invalidValue } from '../../core/errors.js';
import {
  bareUnitName,
  runtimeFolderOf,
  UNIT_PIPE_VARIABLE,
  unitPipeOf,
} from '../../service/managers/systemd-names.js';
import { commandFor, type Definition, pathsNeededBy } from './definition.js';
import { homeProtectionFor, SANDBOX } from './sandbox.js';

const MARK = '# Written by keelson service install. Put changes in a drop-in (systemctl edit).';

/** A `%` would start a specifier. systemd takes a noncharacter, such as U+FFFF, for broken UTF-8. */
function literal(text: string): string {
  if (/\p{Noncharacter_Code_Point}/u.test(text))
    throw invalidValue('the text of a unit', 'free of Unicode noncharacters', text);
  return text.replaceAll('%', '%%');
}

function quote(text: string): string {
  const escaped = literal(text).replace(/[\\"]|[^ -~\u0080-\uffff]/g, (character) =>
    '\\"'.includes(character)
      ? `\\${character}`
      : `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`,
  );
  return `"${escaped}"`;
}

/** In a command, a `$` would start a variable. */
function word(text: string): string {
  return /^[\w/.,:=+@-]+$/.test(text) ? text : quote(text).replaceAll('$', '$$$$');
}

/** For a setting that knows no quotes, and so cannot keep these at its ends. */
function unquoted(name: string, text: string): string {
  if (/^\s|[\s\\]$/.test(text)) {
    throw invalidValue(name, 'free of blanks at its ends, and of a last backslash', text);
  }
  return literal(text);
}

/**
 * A shell script that takes Node and the `keelson` command. A signal would bring no answer, so it
 * is only for a program that has not opened its unit's pipe. systemd limits the wait.
 */
const RELOAD = [
  `if [ -p "$${UNIT_PIPE_VARIABLE}" ] && [ -r "$1" ]`,
  `then NODE_OPTIONS= exec "$0" "$1" send --timeout 86400000 "$${UNIT_PIPE_VARIABLE}" SIGHUP`,
  'else kill -HUP $MAINPID',
  'fi',
].join('; ');

/** An older systemd would complain of these settings each time that it reads the unit. */
function growingDelay(): string[] {
  const FIRST_WITH_STEPS = 254;
  const { stdout } = builtin('child_process').spawnSync('systemctl', ['--version']);
  const version = Number(/^systemd (\d+)/.exec(String(stdout))?.[1]);
  return version >= FIRST_WITH_STEPS ? ['RestartSteps=5', 'RestartMaxDelaySec=30'] : [];
}

function hardening(definition: Definition): string[] {
  const { name, account, directory, isInStateDirectory } = definition;
  const folder = `%t/${runtimeFolderOf(name)}`;
  return [
    account === undefined ? 'DynamicUser=yes' : 'RemoveIPC=yes',
    `StateDirectory=${bareUnitName(name)}`,
    'StateDirectoryMode=0750',
    ...(isInStateDirectory ? [] : [`ReadWritePaths=${quote(directory)}`]),
    // In its private /tmp, no other process could reach the service's pipes or its shared state.
    `Environment=SOCKDIR=${folder} KEELSON_SHARED_DIR=${folder}`,
    homeProtectionFor(pathsNeededBy(definition)),
    ...SANDBOX,
  ];
}

function bodyOf(definition: Definition): string {
  const {
    name,
    harden,
    description,
    directory,
    account,
    user,
    watchdog,
    env = [],
    nodeOption = [],
    script,
    args,
  } = definition;
  if (account !== undefined && user)
    throw invalidValue('--account', 'left out with --user', account);
  if (harden && user) throw invalidValue('--harden', 'left out with --user', harden);
  // No variable is expanded in the program's own path.
  const node = process.execPath.includes('$') ? quote(process.execPath) : word(process.execPath);
  return [
    '[Unit]',
    `Description=${unquoted('--description', description)}`,
    ...(user ? [] : ['After=network.target']),
    // By default systemd gives up for good after five starts in ten seconds.
    'StartLimitIntervalSec=0',
    '',
    '[Service]',
    'Type=notify',
    `ExecStart=${[node, ...[...nodeOption, script, ...args].map(word)].join(' ')}`,
    `ExecReload=/bin/sh -c ${[RELOAD, process.execPath, commandFor(script)].map(word).join(' ')}`,
    `WorkingDirectory=${unquoted('--directory', directory)}`,
    `SyslogIdentifier=${bareUnitName(name)}`,
    `RuntimeDirectory=${runtimeFolderOf(name)}`,
    `Environment=${UNIT_PIPE_VARIABLE}=%t/${unitPipeOf(name)}`,
    ...(harden ? hardening(definition) : []),
    ...env.map((assignment) => `Environment=${quote(assignment)}`),
    ...(account === undefined ? [] : [`User=${unquoted('--account', account)}`]),
    ...(watchdog === undefined ? [] : [`WatchdogSec=${watchdog}ms`]),
    'KillMode=mixed',
    'Restart=on-failure',
    // An end by force is usually by this signal, which systemd takes for a clean exit.
    'RestartForceExitStatus=SIGTERM',
    'RestartSec=1',
    ...growingDelay(),
    '',
    '[Install]',
    `WantedBy=${user ? 'default.target' : 'multi-user.target'}`,
    '',
  ].join('\n');
}

function headOf(body: string): string {
  const digest = builtin('crypto').createHash('sha256').update(body).digest('hex');
  return `${MARK}\n# Checksum: ${digest.slice(0, 16)}\n`;
}

export function unitOf(definition: Definition): string {
  const body = bodyOf(definition);
  return headOf(body) + body;
}

export function authorOf(unit: string): 'keelson' | 'editor' | 'stranger' {
  if (!unit.startsWith(MARK)) return 'stranger';
  return unit.startsWith(headOf(unit.slice(headOf('').length))) ? 'keelson' : 'editor';
}
