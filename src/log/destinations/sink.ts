// This thread's hold on a native sink, and what it does when the sink has news.
import { native, onMail } from '../../core/addon.js';
import { builtin, isWindows } from '../../core/builtins.js';
import { invalidState, keelsonError } from '../../core/errors.js';
import type { SinkEvent, SinkPolicy, SinkState } from '../../core/native-api/log.js';
import type { ResourceId } from '../../core/native-api/threads.js';
import { warnOfLostPermissions } from '../../fs/losses.js';
import { connected, finishIfExiting } from '../connection.js';
import { callSafely, reportFault } from '../faults.js';
import { localOffsetAt } from '../formats/timestamps.js';
import { type LogRecovery, summarise } from '../recovery.js';
import { thread } from '../thread-state.js';
import { compressFile } from './compression.js';
import { localZone } from './time-zone.js';

/** Gets the failure, or else where the old file is now. */
export type RotationCallback = (error: Error | undefined, rotatedFile: string | undefined) => void;

/** Is told of a fault of the log, or of dropped records. It may log. */
export type ErrorCallback = (error: Error) => void;

export interface Opening {
  readonly journal: boolean;
  readonly mode: number | undefined;
  readonly exclusive: boolean;
  readonly sync: boolean;
}

function warnUnlessGranted(path: string, mode: number): void {
  const stats = isWindows ? undefined : builtin('fs').statSync(path, { throwIfNoEntry: false });
  if (stats?.isFile() && (stats.mode & 0o777) !== (mode & 0o777)) warnOfLostPermissions(path);
}

export class Sink {
  readonly key: number;
  onRotation: RotationCallback | undefined;
  onError: ErrorCallback | undefined;
  /** Writes the notice into the log. */
  onDropped: ((count: number) => void) | undefined;

  #id: ResourceId | undefined;
  readonly #stopListening: () => void;
  #compresses = false;
  #compression: Promise<void> = Promise.resolve();
  #isCompressionQueued = false;
  #isCompressionFailing = false;
  #isJournalStuck = false;
  /** What was rotated when the file was closed. */
  #leftToCompress: string[] = [];

  /** A new sink, or the one with `key`. */
  constructor(key?: number) {
    const held = connected().holdSink(key);
    if (!held) throw invalidState('The FileObserver has been disposed of');
    this.key = held.key;
    this.#id = held.id;
    this.#stopListening = onMail(held.id, this.deliverEvents);
    thread.lastCalls.add(this.#deliverLastEvents);
  }

  get isReleased(): boolean {
    return this.#id === undefined;
  }

  get id(): ResourceId {
    if (this.#id === undefined) throw invalidState('The FileObserver has been disposed of');
    return this.#id;
  }

  get state(): SinkState {
    return native().sinkState(this.id);
  }

  get policy(): SinkPolicy {
    return native().sinkPolicy(this.id);
  }

  /** `undefined` if it is open already, unless this `replaces` the file. */
  open(path: string, opening: Opening, replaces: boolean): LogRecovery | undefined {
    // These may be links to a regular file, beside which no journal belongs.
    if (path === '/dev/stdout' || path === '/dev/stderr') {
      if (!replaces && this.state.isOpen) return undefined;
      this.openStream(path === '/dev/stdout' ? 1 : 2, opening.sync);
      return summarise([]);
    }
    const recoveries = native().openSink(this.id, path, {
      ...opening,
      processId: process.pid,
      replaces,
    });
    if (!recoveries) return undefined;
    finishIfExiting();
    if (opening.mode !== undefined) warnUnlessGranted(this.state.path, opening.mode);
    const recovery = summarise(recoveries);
    this.#reportRecovery(recovery);
    this.#compress();
    return recovery;
  }

  #reportRecovery(recovery: LogRecovery): void {
    for (const { file, problems } of recovery.damage) {
      const message = `A journal was damaged (${problems.join('; ')}), and is kept as ${file}`;
      this.#report(keelsonError('ERR_KEELSON_JOURNAL_DAMAGED', message));
    }
    for (const file of recovery.newerJournals ?? []) {
      const message = `The journal ${file} has a newer format, so it is left for a newer Keelson to recover`;
      this.#report(keelsonError('ERR_KEELSON_JOURNAL_NEWER', message));
    }
    for (const file of recovery.recordBufferFiles) {
      const message = `An earlier process crashed; its record buffer is saved as ${file}`;
      this.#report(keelsonError('ERR_KEELSON_LOG_CRASHED', message));
    }
  }

  openStream(fd: 1 | 2, waitsForReader: boolean): void {
    native().openSinkOnStream(this.id, fd, waitsForReader);
    finishIfExiting();
  }

  close(): void {
    try {
      if (this.#compresses) this.#leftToCompress = native().rotatedFiles(this.id);
    } catch (error) {
      this.#report(error as Error);
    }
    native().closeSink(this.id);
    this.#compress();
    this.deliverEvents();
  }

  release(): void {
    if (this.#id === undefined) return;
    this.#stopListening();
    thread.lastCalls.delete(this.#deliverLastEvents);
    native().release(this.#id);
    this.#id = undefined;
  }

  changePolicy(changes: Partial<SinkPolicy>): void {
    const policy = { ...this.policy, ...changes };
    const { start, usesLocalTime } = policy;
    native().setSinkPolicy(this.id, {
      ...policy,
      wallStart: start + (usesLocalTime ? Math.round(localOffsetAt(start)) : 0),
      ...(usesLocalTime ? localZone() : { zoneTimes: [], zoneOffsets: [] }),
    });
  }

  setCompression(isOn: boolean): void {
    this.#compresses = isOn;
    this.#compress();
  }

  /** Settles when the files that have been rotated so far are compressed. */
  get compression(): Promise<void> {
    return this.#compression;
  }

  readonly deliverEvents = (): void => this.#deliverAll(false);

  /** No worker gets another turn once the main thread ends. */
  readonly #deliverLastEvents = (): void => this.#deliverAll(thread.id === 0);

  #deliverAll(isLastChance: boolean): void {
    if (this.#id === undefined) return;
    for (const event of native().takeSinkEvents(this.#id, isLastChance)) this.#deliver(event);
  }

  #deliver({ kind, error, path, count, recovery }: SinkEvent): void {
    if (recovery) {
      this.#reportRecovery(summarise([recovery]));
      this.#compress(); // The dead process may have been at it.
    }
    if (error) this.#report(error);
    if (kind === 'rotated' || kind === 'rotationFailed') {
      callSafely('The rotation callback', () => this.onRotation?.(error, path || undefined));
      this.#compress();
    } else if (kind === 'relinked') {
      this.#moveJournal();
    } else if (kind === 'dropped') {
      const message = `${count} log ${count === 1 ? 'record was' : 'records were'} dropped`;
      this.#report(Object.assign(keelsonError('ERR_KEELSON_LOG_DROPPED', message), { count }));
      if (!this.isReleased) callSafely('The format', () => this.onDropped?.(count));
    }
  }

  /** The log's name leads to another file now, and the journal belongs beside that. */
  #moveJournal(): void {
    try {
      if (!this.isReleased) native().reopenSink(this.id);
      this.#isJournalStuck = false;
    } catch (error) {
      if (!this.#isJournalStuck) this.#report(error as Error);
      this.#isJournalStuck = true;
    }
  }

  #report(error: Error): void {
    const { onError = reportFault } = this;
    callSafely('The error callback', () => onError(error));
  }

  /** One pass at a time, over whatever the directory holds by then. */
  #compress(): void {
    if (!this.#compresses || this.#isCompressionQueued) return;
    this.#isCompressionQueued = true;
    this.#compression = this.#compression.then(async () => {
      this.#isCompressionQueued = false;
      try {
        const files = this.#leftToCompress.splice(0);
        if (!this.isReleased) files.push(...native().rotatedFiles(this.id));
        for (const file of files) if (!file.endsWith('.gz')) await compressFile(file);
        if (!this.isReleased) native().pruneSink(this.id);
        this.#isCompressionFailing = false;
      } catch (error) {
        if (!this.#isCompressionFailing) this.#report(error as Error);
        this.#isCompressionFailing = true;
      }
    });
  }
}
