import { native } from '../core/addon.js';
import { builtin } from '../core/builtins.js';
import { checkChoice } from '../core/checks.js';
import { invalidValue } from '../core/errors.js';
import { FILE_TYPES, type NativePath, type OpenRequest } from '../core/native-api/files.js';
import { type Descriptor, type PathLike, toDescriptor, toPath } from './arguments.js';
import { warnUnlessPrivate } from './losses.js';

/** The values of `OpenPolicy`. */
const OPEN_POLICIES = ['open', 'create', 'createPrivate', 'openOrCreate'] as const;
/** The values of `IoPolicy`. */
const IO_POLICIES = ['readOnly', 'writeOnly', 'appendOnly', 'readWrite', 'readAppend'] as const;
/** The values of `TruncatePolicy`. */
const TRUNCATE_POLICIES = ['keep', 'truncate'] as const;

/** `create` and `createPrivate` fail if the file exists; only its owner can use a private one. */
export type OpenPolicy = (typeof OPEN_POLICIES)[number];
/** Whether a file is opened to read, to write, or to write only at its end. */
export type IoPolicy = (typeof IO_POLICIES)[number];
/** Whether opening a file empties it. `open` keeps the contents by default. */
export type TruncatePolicy = (typeof TRUNCATE_POLICIES)[number];

function nodeFlagsFor(ioPolicy: IoPolicy): number {
  const { O_RDONLY, O_WRONLY, O_RDWR, O_APPEND } = builtin('fs').constants;
  return {
    readOnly: O_RDONLY,
    writeOnly: O_WRONLY,
    appendOnly: O_WRONLY | O_APPEND,
    readWrite: O_RDWR,
    readAppend: O_RDWR | O_APPEND,
  }[ioPolicy];
}

/** A descriptor from `node:fs` for the file that `fd` has open, if it is a plain one and in place. */
function reopenWithNode(fd: number, path: NativePath, ioPolicy: IoPolicy): number | undefined {
  const own = native().status(fd);
  if (FILE_TYPES[own.type] !== 'file') return undefined;
  const fs = builtin('fs');
  let tracked: number;
  try {
    tracked = fs.openSync(Buffer.from(path), nodeFlagsFor(ioPolicy));
  } catch {
    return undefined;
  }
  if (native().status(tracked).id === own.id) return tracked;
  fs.closeSync(tracked);
  return undefined;
}

/**
 * When a worker ends, Node closes the descriptors that `node:fs` opened in it, and so frees their
 * locks. It has no way to be told of others, so ours is exchanged for one of those where it can be.
 * Until then the addon holds ours, since the worker may be terminated halfway.
 */
function openInWorker(request: OpenRequest, ioPolicy: IoPolicy): number {
  const held = native().openHeld(...request);
  try {
    const tracked = reopenWithNode(native().heldDescriptor(held), request[0], ioPolicy);
    return tracked ?? native().takeHeldDescriptor(held);
  } finally {
    native().release(held);
  }
}

/**
 * Opens a file, and returns a descriptor that `node:fs` can use and children do not inherit.
 *
 * @example
 * ```js
 * import { FilesystemUtil } from 'keelson';
 *
 * const fd = FilesystemUtil.open('events.txt', 'openOrCreate', 'appendOnly');
 * FilesystemUtil.write(fd, 'started\n');
 * FilesystemUtil.close(fd);
 * ```
 */
export function open(
  path: PathLike,
  openPolicy: OpenPolicy,
  ioPolicy: IoPolicy,
  truncatePolicy: TruncatePolicy = 'keep',
): number {
  const target = toPath('path', path);
  checkChoice('openPolicy', openPolicy, OPEN_POLICIES);
  checkChoice('ioPolicy', ioPolicy, IO_POLICIES);
  checkChoice('truncatePolicy', truncatePolicy, TRUNCATE_POLICIES);
  const overwrites = ioPolicy === 'writeOnly' || ioPolicy === 'readWrite';
  if (truncatePolicy === 'truncate' && openPolicy === 'open' && !overwrites) {
    throw invalidValue('truncatePolicy', `'keep' with 'open' and '${ioPolicy}'`, truncatePolicy);
  }
  const request: OpenRequest = [
    target,
    OPEN_POLICIES.indexOf(openPolicy),
    IO_POLICIES.indexOf(ioPolicy),
    TRUNCATE_POLICIES.indexOf(truncatePolicy),
  ];
  const { isMainThread } = builtin('worker_threads');
  const fd = isMainThread ? native().open(...request) : openInWorker(request, ioPolicy);
  if (openPolicy === 'createPrivate') warnUnlessPrivate(target, fd);
  return fd;
}

/** Closes a descriptor. A FileHandle is refused, since it would close the number again later. */
export function close(fd: number): void {
  const file: Descriptor = fd;
  if (typeof file === 'object' && file !== null) {
    throw invalidValue('fd', 'a number; close a FileHandle with its own method', file);
  }
  if (builtin('worker_threads').isMainThread) native().close(toDescriptor(fd));
  else builtin('fs').closeSync(toDescriptor(fd));
}
