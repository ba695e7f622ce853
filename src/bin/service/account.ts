// What would make a unit fail at its first start, where only the journal would say why.
import { builtin } from '../../core/builtins.js';
import { bareUnitName } from '../../service/managers/systemd-names.js';
import { commandFor, type Definition, pathsNeededBy, stateDirectoryOf } from './definition.js';

/** It has no more rights than the account that systemd makes up for a hardened service. */
const NOBODY = 'nobody';

/** A program that takes an account, its group and pairs of an access mode and a path. */
const PROBE = `
  const [account, group, ...pairs] = process.argv.slice(1);
  process.initgroups(account, Number(group));
  process.setgid(Number(group));
  process.setuid(account);
  for (let at = 0; at < pairs.length; at += 2) {
    try { require('fs').accessSync(pairs[at + 1], Number(pairs[at])); }
    catch { console.log(at / 2); }
  }`;

/** `undefined` if the program fails. */
function outputOf(program: string, args: string[]): string | undefined {
  const { status, stdout } = builtin('child_process').spawnSync(program, args, {
    encoding: 'utf8',
    env: { PATH: process.env.PATH },
  });
  return status === 0 ? stdout.trim() : undefined;
}

/** Only root can try things as another account, so nobody else is warned of missing rights. */
function findMissingRights(definition: Definition, account: string): string[] {
  const [name, group] = ['-un', '-g'].map((flag) => outputOf('id', [flag, '--', account]));
  if (name === undefined || group === undefined) {
    return [`there is no account ${account}; create it with useradd --system`];
  }
  if (process.geteuid?.() !== 0) return [];
  const { R_OK, W_OK, X_OK } = builtin('fs').constants;
  const { script, directory, isInStateDirectory } = definition;
  const command = commandFor(script);
  const advice = 'give it one of its own with --directory, or use --harden without --directory';
  const needs = [
    { mode: X_OK, path: process.execPath, problem: `run ${process.execPath}` },
    { mode: R_OK, path: script, problem: `read ${script}` },
    { mode: R_OK, path: command, problem: `use ${command}, so a reload will not be waited for` },
  ];
  if (!isInStateDirectory) {
    const problem = `write in the working directory ${directory}; ${advice}`;
    needs.push({ mode: W_OK | X_OK, path: directory, problem });
  }
  const pairs = needs.flatMap(({ mode, path }) => [String(mode), path]);
  const refused = outputOf(process.execPath, ['-e', PROBE, '--', name, group, ...pairs]) ?? '';
  const who = `the account ${definition.account ?? 'that systemd makes'}`;
  return needs
    .filter((_, index) => refused.includes(String(index)))
    .map(({ problem }) => `${who} cannot ${problem}`);
}

/** systemd gives a state directory that exists to the service, with all that is in it. */
export function checkStateDirectory({ name, harden, account }: Definition): void {
  const path = stateDirectoryOf(name);
  const stats = harden ? builtin('fs').lstatSync(path, { throwIfNoEntry: false }) : undefined;
  // An account that systemd makes up has a link there.
  if (!stats?.isDirectory()) return;
  if (outputOf('id', ['-u', '--', account ?? bareUnitName(name)]) === String(stats.uid)) return;
  const advice = "choose another name, or give the folder to the service's --account";
  throw new Error(`a hardened service would take over ${path}, which is another's; ${advice}`);
}

/** Each is a sentence for a warning. */
export function findObstacles(definition: Definition): string[] {
  const { harden } = definition;
  const account = definition.account ?? (harden ? NOBODY : undefined);
  const hidden = pathsNeededBy(definition)
    .filter((path) => harden && /^(\/var)?\/tmp(\/|$)/.test(path))
    .map((path) => `a hardened service has a /tmp of its own, and cannot see ${path}`);
  return [...hidden, ...(account === undefined ? [] : findMissingRights(definition, account))];
}
