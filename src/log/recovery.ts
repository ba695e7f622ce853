import { native } from '../core/addon.js';
import { builtin } from '../core/builtins.js';
import { invalidValue } from '../core/errors.js';
import type { NativeRecovery } from '../core/native-api/log.js';
import { type PathLike, toPath } from '../fs/arguments.js';
import { type LogRecord, unpackRecord } from './record.js';

/** A journal that was damaged. Its good records have been restored. */
export interface JournalDamage {
  /** Where the journal has been set aside. */
  readonly file: string;
  /** What was wrong with it, in words. */
  readonly problems: readonly string[];
}

/** What was found of dead processes' journals, and what became of it. */
export interface LogRecovery {
  /** The journals that were found. There are none after a clean exit. */
  readonly journals: readonly string[];
  /** How many records the log lacked, and now has. */
  readonly restored: number;
  /** One entry for each journal that could not be read whole. */
  readonly damage: readonly JournalDamage[];
  /** What was in the record buffer when the process died, oldest first. */
  readonly recordBuffer: readonly LogRecord[];
  /** Where those records have been saved, as lines of JSON. */
  readonly recordBufferFiles: readonly string[];
  /** The journals of a newer format, if there are any. They are left for the release that wrote them. */
  readonly newerJournals?: readonly string[];
}

/** An absolute path, since a log outlasts changes of the working directory. */
export function toLogPath(name: string, path: PathLike): string {
  const given = toPath(name, path);
  const text = typeof given === 'string' ? given : Buffer.from(given).toString();
  if (typeof given !== 'string' && !Buffer.from(text).equals(given)) {
    throw invalidValue(name, 'a path in UTF-8', text);
  }
  const { resolve, sep } = builtin('path');
  if (text === '' || text.endsWith('/') || text.endsWith(sep)) {
    throw invalidValue(name, 'the path of a file', text);
  }
  return resolve(text);
}

function readRecords(texts: readonly string[]): LogRecord[] {
  return texts.flatMap((text) => {
    try {
      return unpackRecord(text);
    } catch {
      return []; // It is in the saved file all the same.
    }
  });
}

export function summarise(recoveries: readonly NativeRecovery[]): LogRecovery {
  const newerJournals = recoveries.flatMap(({ journal, isNewer }) => (isNewer ? journal : []));
  return {
    journals: recoveries.map(({ journal }) => journal),
    ...(newerJournals.length > 0 && { newerJournals }),
    restored: recoveries.reduce((sum, { restored }) => sum + restored, 0),
    damage: recoveries
      .filter(({ damage }) => damage.length > 0)
      .map(({ setAsideAs, damage }) => ({ file: setAsideAs, problems: damage })),
    recordBuffer: recoveries.flatMap(({ recordBuffer }) => readRecords(recordBuffer)),
    recordBufferFiles: recoveries.flatMap(({ recordBufferFile }) => recordBufferFile || []),
  };
}

/**
 * Puts the records that a dead process left in its journal into the log, each once and whole. `log`
 * is the pattern that was logged to, one of its files, or its journal. Throws `EBUSY` if the
 * process lives.
 *
 * @example
 * ```js
 * import { recoverLog } from 'keelson/log';
 *
 * console.log(`${recoverLog('app.log').restored} records restored`);
 * ```
 */
export function recoverLog(log: PathLike): LogRecovery {
  return summarise(native().recoverLog(toLogPath('log', log)));
}
