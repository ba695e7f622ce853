import { CommandLine } from '../cli/index.js';
import { exists } from '../fs/queries.js';
import { type LogRecord, recoverLog, Severity } from '../log/index.js';
import { PathUtil } from '../path/index.js';
import { fail, print, STATUS } from './status.js';

export const recoverLine = new CommandLine(
  [
    {
      tag: '',
      name: 'log',
      description: "the log's path or pattern, or its journal",
      occurrence: 'required',
    },
  ],
  {
    description:
      "Restores a crashed process's records to its log, and shows its record buffer. The status is 1 if the journal is in use, was damaged or has a newer format.",
  },
);

/** As JSON, but also without the controls that JSON leaves for a terminal to obey. */
function quote(value: unknown): string {
  const toEscape = (character: string): string =>
    `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return JSON.stringify(value).replace(/[\x7f-\x9f\u2028\u2029]/g, toEscape);
}

function describe({ timestamp, severity, category, message, attributes }: LogRecord): string {
  const fields = Object.fromEntries(attributes.map(({ name, value }) => [name, value]));
  const words = [
    new Date(timestamp).toJSON(),
    Severity.toAscii(severity),
    quote(category),
    quote(message),
  ];
  return [...words, ...(attributes.length > 0 ? [quote(fields)] : [])].join(' ');
}

export function recover({ log }: ReturnType<typeof recoverLine.parse>['values']): number {
  const {
    journals,
    restored,
    damage,
    recordBuffer,
    recordBufferFiles,
    newerJournals = [],
  } = recoverLog(log);
  if (journals.length === 0) {
    if (!log.includes('%') && !exists(log)) return fail(STATUS.failure, `there is no log ${log}`);
    print('Nothing to recover: the log has no journal');
    return STATUS.success;
  }
  const read = journals.filter((journal) => !newerJournals.includes(journal));
  const sources = read.map((journal) => PathUtil.getLeaf(journal)).join(' and ');
  if (read.length > 0)
    print(`Restored ${restored} ${restored === 1 ? 'record' : 'records'} from ${sources}`);
  if (recordBuffer.length > 0) {
    print(`The record buffer, also saved as ${recordBufferFiles.join(' and ')}:`);
    print(recordBuffer.map(describe).join('\n'));
  }
  for (const { file, problems } of damage) {
    fail(STATUS.failure, `a damaged journal was set aside as ${file}: ${problems.join('; ')}`);
  }
  for (const file of newerJournals) {
    fail(STATUS.failure, `${file} has a newer format, so it is left for a newer Keelson`);
  }
  return damage.length + newerJournals.length > 0 ? STATUS.failure : STATUS.success;
}
