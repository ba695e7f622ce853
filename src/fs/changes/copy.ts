import { native } from '../../core/addon.js';
import { builtin } from '../../core/builtins.js';
import { checkBoolean, checkFunction, checkOptions } from '../../core/checks.js';
import { invalidValue } from '../../core/errors.js';
import type { Losses, NativePath } from '../../core/native-api/files.js';
import type { ResourceId } from '../../core/native-api/threads.js';
import { isPromise } from '../../core/realms.js';
import { type Interrupt, NEVER, toInterrupt } from '../../core/waiting/interrupt.js';
import { runTask } from '../../core/waiting/tasks.js';
import { block } from '../../core/waiting/waits.js';
import { PathUtil } from '../../path/index.js';
import type { SignalOptions } from '../../stop/index.js';
import { Anchor } from '../anchor.js';
import { type PathLike, showPath, toByteString, toPath } from '../arguments.js';
import { refuseIfLockedByDescriptor } from '../locks/descriptor-locks.js';
import { noteOwnWrite } from '../locks/held-lock.js';
import { warnOfLosses } from '../losses.js';
import { typeAt } from '../queries.js';
import { compileFilter } from '../search/match.js';
import { type Form, type PatternSet, type Patterns, toPatternSet } from '../search/patterns.js';
import { choose, type Question } from './copy-choice.js';
import { checkKind, toEntryPath } from './entry-path.js';

/** How far a copy has come. */
export interface CopyProgress {
  /** The files and links that have been copied. Directories do not count. */
  readonly files: number;
  /** The bytes of regular files so far, unfinished ones included. */
  readonly bytes: number;
}

/** The options of `copy`. Only a `StopToken` can stop a blocking copy from outside. */
export interface CopyOptions extends SignalOptions {
  /** Allows the source to be a directory. Default: `false`. */
  readonly recursive?: boolean | undefined;
  /** With `false`, a file that exists at the destination is EEXIST. Default: `true`. */
  readonly overwrite?: boolean | undefined;
  /**
   * Returns only when the copy would survive a power loss, and one during the call leaves each file
   * old or new. Without it, a power loss can leave even a replaced file empty. Default: `false`.
   */
  readonly flush?: boolean | undefined;
  /**
   * What to copy: patterns from the source's root, whose wildcards match a leading dot too, or a
   * function as for `fs.cp`. That of `copyAsync` may return a promise. Default: everything.
   */
  readonly filter?: Patterns | ((source: string, destination: string) => unknown) | undefined;
  /**
   * Called at the start, about every 10 ms while there is news, and at the end. A throw ends the
   * copy. Default: none.
   */
  readonly onProgress?: ((progress: CopyProgress) => void) | undefined;
}

const PROGRESS_INTERVAL = 10;
const QUESTIONS_PER_TURN = 256;

/** `.` and a root are fine here, though they are no entries. */
function toEnd(name: string, given: PathLike): { path: NativePath; isMeantAsDirectory: boolean } {
  const path = toPath(name, given);
  const leaf = PathUtil.getLeaf(toByteString(path));
  if (leaf === undefined || leaf === '.' || leaf === '..')
    return { path, isMeantAsDirectory: false };
  const entry = toEntryPath(name, path);
  return { ...entry, path: checkKind(entry, 'copy') };
}

function toFilterPatterns(filter: Patterns): PatternSet {
  const set = toPatternSet('options.filter', Array.isArray(filter) ? filter : [filter], {
    dot: true,
  });
  const leavesSource = ({ root, pattern }: Form): boolean =>
    root !== '' || pattern.some((segment) => showPath(segment) === '..');
  if ([...set.included, ...set.excluded].some(leavesSource)) {
    throw invalidValue('options.filter', 'relative to the source, and without ..', filter);
  }
  const onlyExcludes = set.included.length === 0 && set.excluded.length > 0;
  return onlyExcludes ? { ...set, included: [{ root: '', pattern: ['*', ''] }] } : set;
}

/** One call of `copy` or `copyAsync`. */
class Copy {
  readonly interrupt: Interrupt;
  readonly ask: ((...question: Question) => unknown) | undefined;
  readonly onProgress: CopyOptions['onProgress'];
  readonly #source: Anchor;
  readonly #target: Anchor;
  readonly #shown: Question;
  readonly #flags: [isRecursive: boolean, overwrite: boolean, flushes: boolean];
  readonly #patterns: PatternSet | undefined;
  #progress: ResourceId | undefined;
  #reported: CopyProgress | undefined;

  constructor(from: PathLike, to: PathLike, options: CopyOptions | undefined) {
    const checked = checkOptions(options, [
      'recursive',
      'overwrite',
      'flush',
      'filter',
      'onProgress',
      'signal',
    ]);
    const {
      recursive = false,
      overwrite = true,
      flush = false,
      filter,
      onProgress,
      signal,
    } = checked;
    this.#flags = [
      checkBoolean('options.recursive', recursive),
      checkBoolean('options.overwrite', overwrite),
      checkBoolean('options.flush', flush),
    ];
    this.onProgress =
      onProgress === undefined ? undefined : checkFunction('options.onProgress', onProgress);
    this.ask = typeof filter === 'function' ? filter : undefined;
    this.#patterns =
      typeof filter === 'function' || filter === undefined ? undefined : toFilterPatterns(filter);
    this.interrupt = toInterrupt(signal);

    const [source, target] = [toEnd('from', from), toEnd('to', to)];
    this.#shown = [showPath(toPath('from', from)), showPath(toPath('to', to))];
    // As for cp, `link/` is the directory that the link leads to.
    const isThroughLink = source.isMeantAsDirectory && typeAt(source.path) === 'symlink';
    this.#source = new Anchor(
      isThroughLink
        ? builtin('fs').realpathSync.native(Buffer.from(source.path), 'buffer')
        : source.path,
    );
    this.#target = new Anchor(target.path);
    if (target.isMeantAsDirectory && (typeAt(this.#source.path) ?? 'directory') !== 'directory') {
      throw invalidValue('to', "the copy's own path, not a directory to put it in", this.#shown[1]);
    }
    if (overwrite) refuseIfLockedByDescriptor(target.path);
    noteOwnWrite(target.path);
    this.interrupt.throwIfRequested();
  }

  questions(): ReturnType<typeof choose> {
    return choose(this.#source.path, this.#shown);
  }

  start<InBackground extends boolean>(
    inBackground: InBackground,
    chosen: NativePath[] | undefined,
  ) {
    this.#progress = native().createCopyProgress();
    this.report();
    const filter = this.#patterns && compileFilter(this.#patterns);
    const args = [
      this.#source.path,
      this.#target.path,
      ...this.#flags,
      this.#progress,
      filter,
      chosen,
    ] as const;
    try {
      this.interrupt.throwIfRequested();
      const started = inBackground ? native().copy(true, ...args) : native().copy(false, ...args);
      return started as InBackground extends true ? ResourceId : Losses | undefined;
    } finally {
      if (filter !== undefined) native().release(filter);
    }
  }

  report(): void {
    if (this.onProgress === undefined || this.#progress === undefined) return;
    const now = native().readCopyProgress(this.#progress);
    if (now.files === this.#reported?.files && now.bytes === this.#reported.bytes) return;
    this.#reported = now;
    this.onProgress({ ...now });
  }

  respell(error: unknown): unknown {
    return this.#target.respellIn(this.#source.respellIn(error));
  }

  close(): void {
    if (this.#progress !== undefined) native().release(this.#progress);
  }
}

/** Blocks, but looks up now and then. Whatever ends the wait also stops the work, and outlasts it. */
function watchToEnd(job: Copy, task: ResourceId): Losses | undefined {
  try {
    for (
      let pause = 0.05;
      native().isTaskRunning(task);
      pause = Math.min(2 * pause, PROGRESS_INTERVAL)
    ) {
      block(pause, job.interrupt);
      job.report();
    }
  } catch (error) {
    native().cancelTask(task);
    while (native().isTaskRunning(task)) block(1, NEVER);
    native().release(task);
    throw error;
  }
  return native().finishTask(task, undefined) as Losses | undefined;
}

/**
 * Copies a file, a link or a tree to the path `to`, with modes, times, links and holes, and creates
 * the missing parents. A tree is merged into a directory that is there. If it throws, no file is
 * left half-written.
 *
 * @example
 * ```js
 * import { FilesystemUtil } from 'keelson';
 *
 * FilesystemUtil.createDirectories('assets/logo.svg');
 * FilesystemUtil.writeFileAtomic('assets/logo.svg', '<svg/>');
 * FilesystemUtil.copy('assets', 'dist/assets', { recursive: true, filter: ['!drafts'] });
 * ```
 */
export function copy(from: PathLike, to: PathLike, options?: CopyOptions): void {
  const job = new Copy(from, to, options);
  let chosen: NativePath[] | undefined;
  if (job.ask) {
    const questions = job.questions();
    let step = questions.next();
    while (!step.done) {
      job.interrupt.throwIfRequested();
      const answer = job.ask(...step.value);
      if (isPromise(answer)) {
        answer.catch(() => {});
        throw invalidValue(
          'the result of options.filter',
          'no promise, except for copyAsync',
          answer,
        );
      }
      step = questions.next(answer);
    }
    chosen = step.value;
    if (chosen === undefined) return;
  }
  try {
    const needsWatching = job.onProgress !== undefined || job.interrupt !== NEVER;
    warnOfLosses(
      needsWatching ? watchToEnd(job, job.start(true, chosen)) : job.start(false, chosen),
    );
    job.report();
  } catch (error) {
    throw job.respell(error);
  } finally {
    job.close();
  }
}

/**
 * `copy` in the background. After an abort, it settles once the work has really stopped.
 *
 * @example
 * ```js
 * import { FilesystemUtil } from 'keelson';
 *
 * FilesystemUtil.writeFileAtomic('data.db', 'rows');
 * await FilesystemUtil.copyAsync('data.db', 'backup/data.db', {
 *   signal: AbortSignal.timeout(60_000),
 *   onProgress: ({ bytes }) => console.log(`${bytes} bytes`),
 * });
 * ```
 */
export async function copyAsync(
  from: PathLike,
  to: PathLike,
  options?: CopyOptions,
): Promise<void> {
  const job = new Copy(from, to, options);
  let chosen: NativePath[] | undefined;
  if (job.ask) {
    const questions = job.questions();
    let step = questions.next();
    for (let count = 1; !step.done; count++) {
      if (count % QUESTIONS_PER_TURN === 0) await new Promise(setImmediate);
      job.interrupt.throwIfRequested();
      step = questions.next(await job.ask(...step.value));
    }
    chosen = step.value;
    if (chosen === undefined) return;
  }
  let timer: NodeJS.Timeout | undefined;
  const thrown: unknown[] = [];
  function watch(task: ResourceId): ResourceId {
    const report = (): void => {
      try {
        job.report();
      } catch (error) {
        thrown.push(error);
        clearInterval(timer);
        native().cancelTask(task);
      }
    };
    if (job.onProgress) timer = setInterval(report, PROGRESS_INTERVAL);
    return task;
  }
  try {
    const losses = await runTask<Losses | undefined>(job.interrupt, () =>
      watch(job.start(true, chosen)),
    );
    if (thrown.length > 0) throw thrown[0];
    warnOfLosses(losses);
    job.report();
  } catch (error) {
    throw thrown.length > 0 ? thrown[0] : job.respell(error);
  } finally {
    clearInterval(timer);
    job.close();
  }
}
