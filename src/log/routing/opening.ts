// Opens what `configureLogging` was asked for. What an earlier call made is used again, so that no
// thread's record falls in between.
import { builtin } from '../../core/builtins.js';
import { isIntercepted, makeSynchronous } from '../destinations/console.js';
import { FileObserver } from '../destinations/file-observer.js';
import type { Wanted } from '../destinations/options.js';
import { describeFormat, functorOf } from '../formats/layout.js';
import { isJournal } from '../formats/priority.js';
import type { SharedObserver } from '../settings.js';
import { thread } from '../thread-state.js';
import { describeObserver } from './observers.js';
import { currentRouting } from './routing.js';

/** One that an earlier call opened. */
export interface Earlier {
  readonly shared: SharedObserver;
  readonly observer: FileObserver;
}

export function earlierDestinations(): Earlier[] {
  const { settings, observers } = currentRouting();
  return (settings?.observers ?? []).flatMap((shared) => {
    const observer = shared.isOwned ? observers.get(shared.name) : undefined;
    return observer instanceof FileObserver && !observer.sink.isReleased
      ? { shared, observer }
      : [];
  });
}

function describe(
  { name, level, options }: Wanted,
  observer: FileObserver,
  hasPriority = false,
): SharedObserver {
  const { format = 'json' } = options;
  const layout = describeFormat('options.format', format);
  observer.adoptLayout(hasPriority ? { ...layout, hasPriority } : layout, functorOf(format));
  return { ...describeObserver(name, observer, true), level };
}

function openFile(wanted: Wanted, path: string, observer: FileObserver): void {
  const { options, opening, policy } = wanted;
  const { sink } = observer;
  const { policy: before, onError } = sink;
  try {
    // Retention must not meet the old pattern with the new limits, nor the reverse.
    sink.changePolicy({ ...policy, count: undefined, age: undefined });
    sink.onError = options.onError;
    observer.lastRecovery = sink.open(path, opening, true);
  } catch (error) {
    sink.onError = onError;
    sink.changePolicy(before);
    throw error;
  }
  observer.setRetention(options.retention ?? {});
  sink.onRotation = options.onRotation;
  sink.setCompression(options.compress ?? false);
}

function open(wanted: Wanted, obtain: () => FileObserver): SharedObserver {
  const { name, level, path, options, opening } = wanted;
  if (path !== undefined) {
    const observer = obtain();
    openFile(wanted, path, observer);
    return describe(wanted, observer);
  }
  const { console: stream = 'stdout', format = 'text', localTime = false } = options;
  const fd = stream === 'stdout' ? 1 : 2;
  const console = { stream, sync: opening.sync, isIntercepted: isIntercepted(process[stream]) };
  // A Windows console needs the stream's conversion to UTF-16.
  if (builtin('tty').isatty(fd)) {
    const layout = describeFormat('options.format', format);
    return { name, level, target: stream, layout, localTime, isOwned: true, console };
  }
  const observer = obtain();
  observer.sink.onError = options.onError;
  observer.sink.changePolicy({ usesLocalTime: localTime });
  observer.sink.openStream(fd, opening.sync);
  // Now, and not at the first record, by when the stream could be behind.
  if (opening.sync && thread.id === 0) makeSynchronous(process[stream]);
  return { ...describe(wanted, observer, isJournal(fd)), console };
}

/** The one on the same file, or else the one of the same name and kind. */
function match(all: readonly Wanted[], earlier: readonly Earlier[]): Map<Wanted, FileObserver> {
  const matches = new Map<Wanted, FileObserver>();
  const free = new Set(earlier);
  const pair = (fits: (wanted: Wanted, candidate: Earlier) => boolean): void => {
    for (const wanted of all) {
      const found = !matches.has(wanted) && [...free].find((each) => fits(wanted, each));
      if (!found) continue;
      free.delete(found);
      matches.set(wanted, found.observer);
    }
  };
  pair(({ path }, { observer }) => path === observer.sink.state.pattern);
  pair(({ name, path }, { shared }) => name === shared.name && !path === !!shared.console);
  return matches;
}

/** Files and consoles, in the order given. If one fails, none that is new stays open. */
export function openAll(all: readonly Wanted[], earlier: readonly Earlier[]): SharedObserver[] {
  const matches = match(all, earlier);
  const made: FileObserver[] = [];
  const make = (): FileObserver => made[made.push(new FileObserver()) - 1] as FileObserver;
  // New files first, since they are the likeliest to fail and the only ones that can be undone.
  const rank = (wanted: Wanted): number => (wanted.path ? Number(matches.has(wanted)) : 2);
  const opened = new Map<Wanted, SharedObserver>();
  try {
    for (const wanted of [...all].sort((first, second) => rank(first) - rank(second))) {
      opened.set(
        wanted,
        open(wanted, () => matches.get(wanted) ?? make()),
      );
    }
  } catch (error) {
    for (const observer of made) observer[Symbol.dispose]();
    throw error;
  }
  return all.map((wanted) => opened.get(wanted) as SharedObserver);
}
