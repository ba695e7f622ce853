import type { SystemError } from '../system-error.js';
import type { Work } from './files.js';
import type { ResourceId } from './threads.js';

/** What became of one journal. An empty path is an absent one. */
export interface NativeRecovery {
  readonly journal: string;
  readonly restored: number;
  readonly damage: string[];
  readonly setAsideAs: string;
  readonly recordBuffer: string[];
  readonly recordBufferFile: string;
  readonly isNewer: boolean;
}

export interface SinkEvent {
  readonly kind: 'rotated' | 'rotationFailed' | 'fault' | 'dropped' | 'recovered' | 'relinked';
  /** What became of the journal of another process that died. */
  readonly recovery: NativeRecovery | undefined;
  readonly error: SystemError | undefined;
  readonly path: string;
  readonly count: number;
}

/** A `size` or `interval` of 0 means never. */
export interface SinkPolicy {
  readonly size: number;
  readonly interval: number;
  readonly start: number;
  readonly usesLocalTime: boolean;
  readonly reusesName: boolean;
  readonly count: number | undefined;
  readonly age: number | undefined;
}

/** The zone is a table of the times at which its offset changes, and empty for UTC. */
export interface ZonedSinkPolicy extends SinkPolicy {
  /** What the clock on the wall shows at `start`. */
  readonly wallStart: number;
  readonly zoneTimes: readonly number[];
  readonly zoneOffsets: readonly number[];
}

export interface SinkOpening {
  readonly processId: number;
  readonly journal: boolean;
  readonly exclusive: boolean;
  readonly sync: boolean;
  readonly mode: number | undefined;
  readonly replaces: boolean;
}

/** The index of each fact about an encoded record, in an array of doubles. */
export type RecordFacts = Readonly<
  Record<
    | 'time'
    | 'severity'
    | 'processId'
    | 'threadId'
    | 'isOfRequest'
    | `${'category' | 'attributes' | 'message'}${'Start' | 'End'}`,
    number
  >
>;

export interface SinkState {
  readonly pattern: string;
  readonly isOpen: boolean;
  readonly path: string;
  readonly hasJournal: boolean;
  readonly dropped: number;
}

/** A sink is a log that all threads can write. Its key names it in any thread. */
export interface LogApi {
  /** Sets `word` to 255 whenever the settings change. */
  joinLogging(word: Int32Array): ResourceId;
  /** Empties and removes all journals. Records are written directly from then on. */
  finishLogging(hasCrashed: boolean): void;
  /** All that followed `version`, or else the last snapshot and all that followed it. */
  readLogSettings(version: number): { version: number; changes: string[] };
  /** `false` if the settings are no longer at `version`. */
  writeLogSettings(version: number, change: string, isSnapshot: boolean): boolean;

  resetRecordBuffer(capacity: number): void;
  bufferRecord(record: string, isOfRequest: boolean): void;
  recordFacts(): RecordFacts;
  bufferEncodedRecord(line: ArrayBuffer, facts: ArrayBuffer): void;
  /** Writes the inside of a JSON string, and returns its end; -1 leaves the job to JavaScript. */
  escapeIntoRecord(text: string, line: ArrayBuffer, at: number, mostBytes: number): number;
  /** `undefined` while another thread sets logging up. Release it when done. */
  tryBeginLogSetUp(): ResourceId | undefined;
  /** Oldest first. */
  takeRecords(ofAllThreads: boolean): string[];
  /** 0 is no sink's key. */
  keepRecordBufferIn(key: number): void;

  /** A new sink, or the one with `key` if it still exists. `id` is mailed when it has events. */
  holdSink(key?: number): { id: ResourceId; key: number } | undefined;
  /** `undefined` if it is open already, unless this `replaces` the file. */
  openSink(sink: ResourceId, pattern: string, opening: SinkOpening): NativeRecovery[] | undefined;
  openSinkOnStream(sink: ResourceId, fd: 1 | 2, waitsForReader: boolean): void;
  closeSink(sink: ResourceId): void;
  appendToSink(sink: ResourceId, time: number, bytes: ArrayBuffer, length: number): void;
  flushSink: Work<[sink: ResourceId, toDisk: boolean]>;
  /** Where the old file is now; `undefined` if no file is open. */
  rotateSink(sink: ResourceId): string | undefined;
  reopenSink(sink: ResourceId): void;
  pruneSink(sink: ResourceId): void;
  /** Those that the pattern gives in this process. */
  rotatedFiles(sink: ResourceId): string[];
  setSinkPolicy(sink: ResourceId, policy: ZonedSinkPolicy): void;
  sinkPolicy(sink: ResourceId): SinkPolicy;
  sinkState(sink: ResourceId): SinkState;
  /** They are for the thread that has held the sink longest, unless this is the last chance. */
  takeSinkEvents(sink: ResourceId, isLastChance: boolean): SinkEvent[];
  recoverLog(pattern: string): NativeRecovery[];
  /** `false` if another process has claimed the open file. The claim ends when it is closed. */
  tryClaimForLog(fd: number): boolean;
  /** Makes the open file `unfinished` the durable `.gz` of `original`, or else removes it. */
  finishCompressed: Work<[original: string, unfinished: string, fd: number]>;
}
