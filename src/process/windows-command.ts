// Windows starts only executables, and gives each one line of text in place of its arguments.
import { builtin } from '../core/builtins.js';
import { invalidValue } from '../core/errors.js';
import { systemError } from '../core/system-error.js';
import type { Command } from './options.js';

/** What to start, in the terms of `child_process.spawn`. */
export interface Invocation {
  readonly file: string;
  readonly args: readonly string[];
  /** Whether `file` and `args` are quoted already. */
  readonly windowsVerbatimArguments?: boolean;
}

/** In the order in which cmd.exe tries them. */
const EXTENSIONS = ['.com', '.exe', '.bat', '.cmd'];
const PLAIN_WORD = /^[\w./:@\\-]+$/;
const LONGEST_CMD_LINE = 8191;

/** `stat` fails on the aliases of Store apps, which can be run. */
function isFile(path: string): boolean {
  try {
    return builtin('fs').lstatSync(path, { throwIfNoEntry: false })?.isDirectory() === false;
  } catch {
    return false;
  }
}

/** Even `process.env` heeds case in a worker. Of several spellings, Node passes on the first. */
function variable(name: string, env: Command['env'] = process.env): string | undefined {
  const [key] = Object.keys(env)
    .filter((each) => each.toUpperCase() === name)
    .sort();
  return key && env[key];
}

/** As on POSIX, a bare name is not looked for in the working directory. */
function findProgram(program: string, cwd: string, env: Command['env']): string {
  const { basename, extname, resolve } = builtin('path');
  const path = variable('PATH', env) ?? variable('PATH') ?? '';
  const folders =
    basename(program) === program ? path.replaceAll('"', '').split(';').filter(Boolean) : ['.'];
  const endings = EXTENSIONS.includes(extname(program).toLowerCase()) ? [''] : EXTENSIONS;
  const found = folders
    .flatMap((folder) => endings.map((ending) => resolve(cwd, folder, program + ending)))
    .find(isFile);
  if (found === undefined) throw systemError('ENOENT', 'spawn', program);
  return found;
}

/**
 * Inside quotes, cmd.exe still expands `%` and ends a command at a line break, and a batch file may
 * have its arguments read any number of times. A quote is doubled, which keeps the rest in quotes.
 */
function quoteForBatch(name: string, word: string): string {
  if (/[%\r\n]/.test(word) || word.includes('\x1a'))
    throw invalidValue(name, 'free of % and line breaks for a .cmd or .bat file', word);
  // Backslashes before a quote are doubled for the program that the batch file starts.
  const escaped = word.replace(/\\+|"/g, (found: string, at: number) =>
    found === '"' || (word[at + found.length] ?? '"') === '"' ? found + found : found,
  );
  return `"${escaped}"`;
}

/** Finds the program, and has cmd.exe run it if it is a batch file. */
export function toWindowsInvocation({
  program,
  args,
  cwd = '.',
  env,
}: Pick<Command, 'program' | 'args'> & Partial<Pick<Command, 'cwd' | 'env'>>): Invocation {
  const file = findProgram(program, cwd, env);
  if (!/\.(bat|cmd)$/i.test(file)) return { file, args };
  // cmd.exe would go on in the folder of Windows instead.
  if (builtin('path').resolve(cwd).startsWith('\\\\'))
    throw invalidValue('options.cwd', 'on a drive with a letter for a .cmd or .bat file', cwd);
  const words = [
    quoteForBatch('program', file),
    // Batch files compare a plain word, as in `if %1==build`, without expecting quotes.
    ...args.map((word) => (PLAIN_WORD.test(word) ? word : quoteForBatch('each of args', word))),
  ];
  const shell = `${variable('SYSTEMROOT') ?? 'C:\\Windows'}\\System32\\cmd.exe`;
  // No start-up commands, no expansion of `!`, and only the outer quotes are taken off.
  const line = `/d /e:on /v:off /s /c "${words.join(' ')}"`;
  if (shell.length + line.length >= LONGEST_CMD_LINE)
    throw invalidValue('args', `within the ${LONGEST_CMD_LINE} characters of cmd.exe's line`, args);
  return { file: shell, args: [line], windowsVerbatimArguments: true };
}
