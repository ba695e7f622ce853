// Starts a command under a keeper, the program that ends the command's tree when it must.
import type { ChildProcess } from 'node:child_process';
import { native } from '../core/addon.js';
import { builtin, hostHasLibuv, isWindows } from '../core/builtins.js';
import { hasCode } from '../core/errors.js';
import type { TreeOutcome } from '../core/native-api/process.js';
import type { ResourceId } from '../core/native-api/threads.js';
import { type SystemError, systemError } from '../core/system-error.js';
import { NEVER } from '../core/waiting/interrupt.js';
import { longestBlock, nextMail } from '../core/waiting/waits.js';
import { checkOutcome } from './failures.js';
import { checkKeeper, KEEPER_NAME, KEEPER_VERSION, keeperPath } from './keeper-file.js';
import type { Command } from './options.js';
import { type Invocation, toWindowsInvocation } from './windows-command.js';

const toWholeMilliseconds = (duration: number): string =>
  String(Math.min(Math.ceil(duration), Number.MAX_SAFE_INTEGER));

/** Node tells most causes only in a later tick, and blames the keeper for a bad folder. */
function explainFailedStart(
  { program, cwd = '.' }: Command,
  cause?: Partial<SystemError>,
): unknown {
  if (cause !== undefined && cause.syscall === undefined) return cause;
  checkKeeper();
  const { accessSync, constants } = builtin('fs');
  try {
    accessSync(`${cwd}/`, constants.X_OK);
  } catch (error) {
    return systemError(Object(error).code, 'chdir', cwd);
  }
  return cause?.code
    ? systemError(cause.code, 'spawn', program)
    : systemError('EAGAIN', 'spawn', program, '', 'too many processes or open descriptors');
}

function destroyStreams(child: ChildProcess): void {
  for (const stream of child.stdio ?? []) stream?.destroy();
}

function spawnKeeper(command: Command, descriptors: readonly number[]): ChildProcess {
  const { file, args, windowsVerbatimArguments }: Invocation = isWindows
    ? toWindowsInvocation(command)
    : { file: command.program, args: command.args };
  const limits = [command.gracePeriod, command.timeout].map(toWholeMilliseconds);
  let child: ChildProcess;
  try {
    child = builtin('child_process').spawn(
      keeperPath(),
      [`${KEEPER_VERSION}`, ...limits, file, ...args],
      {
        argv0: KEEPER_NAME,
        cwd: command.cwd,
        env: command.env,
        stdio: descriptors.map((fd, index) => (fd < 0 ? command.stdio[index] : fd)),
        detached: isWindows, // native/keeper/win32/tree.h says why.
        windowsVerbatimArguments,
      },
    );
  } catch (error) {
    throw explainFailedStart(command, Object(error));
  }
  child.on('error', () => {});
  if (child.pid !== undefined) return child;
  destroyStreams(child);
  throw explainFailedStart(command);
}

/**
 * Takes a child away from libuv, which collects children only when the event loop turns, so that a
 * blocking script leaves no zombies. `_handle` is private to Node. Returns the id that the addon must
 * now collect, or `undefined` if the runtime will do it after all.
 */
function withdrawFromEventLoop(child: ChildProcess): number | undefined {
  if (!hostHasLibuv) return undefined;
  const handle: { close?: () => void } | null | undefined = Reflect.get(child, '_handle');
  handle?.close?.();
  return handle?.close && child.pid;
}

/** The keeper of one tree, which starts the command. One of the two waits must follow. */
export class Keeper {
  /** The keeper's process, whose piped streams are the command's. */
  readonly child: ChildProcess;
  readonly #command: Command;
  readonly #link: ResourceId;
  #isOver = false;

  /** `isCaptured` tells for stdout and stderr whether the addon is to collect it. */
  constructor(command: Command, isCaptured: readonly [boolean, boolean]) {
    command.interrupt.throwIfRequested();
    const link = native().openKeeperLink(command.input, ...isCaptured, command.maxBuffer);
    this.#command = command;
    this.#link = link.id;
    try {
      this.child = spawnKeeper(command, link.descriptors);
      native().beginTree(link.id, command.program);
    } catch (error) {
      native().closeKeeperLink(link.id);
      throw error;
    }
  }

  /** Blocks until the command has started, and gives its id. Throws if it could not start. */
  awaitCommand(): number {
    const id = native().awaitCommand(this.#link);
    if (id === undefined) {
      destroyStreams(this.child);
      this.waitSync(); // It throws the reason.
    }
    return id as number;
  }

  readonly stop = (): void => {
    if (!this.#isOver) native().stopTree(this.#link);
  };

  async wait(): Promise<TreeOutcome> {
    const unsubscribe = this.#command.interrupt.subscribe(this.stop);
    await Promise.all([
      new Promise((resolve) => this.child.once('exit', resolve)),
      nextMail(this.#link, NEVER),
    ]);
    unsubscribe();
    return this.#finish();
  }

  waitSync(): TreeOutcome {
    let stopWord = this.#command.interrupt.word;
    while (!native().waitForTree(this.#link, longestBlock(), stopWord)) {
      if (stopWord === undefined || Atomics.load(stopWord, 0) === 0) continue;
      stopWord = undefined;
      this.stop();
    }
    return this.#finish(withdrawFromEventLoop(this.child));
  }

  #finish(keeperToReap?: number): TreeOutcome {
    this.#isOver = true;
    try {
      return checkOutcome(this.#command, native().takeTreeOutcome(this.#link));
    } catch (error) {
      // A Ctrl+C that ends the keeper as it begins may also have fired the signal.
      if (hasCode(error, 'EINTR')) this.#command.interrupt.throwIfRequested();
      throw error;
    } finally {
      native().closeKeeperLink(this.#link, keeperToReap);
    }
  }
}
