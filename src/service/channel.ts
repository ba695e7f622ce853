// The service's control channel, whose name is also its claim to be the only instance.
import { ControlManager, PipeControlChannel, PipeUtil } from '../control/index.js';
import { builtin } from '../core/builtins.js';
import { hasCode, keelsonError } from '../core/errors.js';
import type { Logger } from '../log/index.js';
import { takeVariable } from './managers/manager.js';
import { UNIT_PIPE_VARIABLE } from './managers/systemd-names.js';
import type { Settings } from './options.js';
import type { Reloads } from './reloads.js';

export interface OpenChannel {
  /** `undefined` if it is only a claim. */
  readonly name: string | undefined;
  close(): void;
}

const isOnlyInstance = ({ singleInstance }: Settings): boolean =>
  singleInstance && !builtin('cluster').isWorker;

function open(name: string, settings: Settings, handlers: ControlManager): OpenChannel {
  const { control, allowAdministrators } = settings;
  const channel = new PipeControlChannel(control ? handlers : new ControlManager(), {
    allowAdministrators,
  });
  channel.open(PipeUtil.makeCanonicalName(name), isOnlyInstance(settings));
  return { name: control ? name : undefined, close: () => channel.stop() };
}

function claim(settings: Settings, handlers: ControlManager): OpenChannel {
  try {
    return open(settings.name, settings, handlers);
  } catch (error) {
    if (!hasCode(error, 'EADDRINUSE')) throw error;
    const message = `The service ${settings.name} is running already`;
    throw keelsonError('ERR_KEELSON_ALREADY_RUNNING', message, { cause: error });
  }
}

/** The first process of each container has the same id. */
function* namesFor(name: string): Generator<string> {
  const { worker } = builtin('cluster');
  yield worker ? `${name}.${worker.id}` : name;
  yield `${name}-${process.pid}`;
  yield `${name}-${process.pid}-${builtin('crypto').randomBytes(4).toString('hex')}`;
}

/** A service can do without a channel, as it must where no folder is writable. */
export function openChannel(
  settings: Settings,
  handlers: ControlManager,
  log: Logger,
): OpenChannel | undefined {
  if (isOnlyInstance(settings)) return claim(settings, handlers);
  if (!settings.control) return undefined;
  let failure: unknown;
  for (const name of namesFor(settings.name)) {
    try {
      return open(name, settings, handlers);
    } catch (error) {
      failure = error;
      if (!hasCode(error, 'EADDRINUSE', 'EEXIST')) break;
    }
  }
  log.warn({ err: failure }, 'The service has no control channel');
  return undefined;
}

/**
 * A second pipe to `handlers`, at the place that a systemd unit names. `systemctl reload` and root
 * find it by the unit alone, whatever the service's own name and account are.
 */
export function openUnitChannel(
  handlers: ControlManager,
  reloads: Reloads,
  log: Logger,
): PipeControlChannel | undefined {
  const path = takeVariable(UNIT_PIPE_VARIABLE);
  // A child that was started before `runService` has inherited the variable.
  const { SYSTEMD_EXEC_PID: mainProcess = process.pid } = process.env;
  if (!path || Number(mainProcess) !== process.pid || builtin('cluster').isWorker) return undefined;
  handlers.registerHandler('SIGHUP', '', 'Does what the signal does, and awaits the reload', () => {
    // A program may have listeners of its own. Ours asks for the reload that the next line shares.
    process.emit('SIGHUP', 'SIGHUP');
    return reloads.handleMessage('');
  });
  try {
    const channel = new PipeControlChannel(handlers);
    channel.start(path);
    return channel;
  } catch (error) {
    log.warn({ err: error }, "The service has no channel in its unit's runtime directory");
    return undefined;
  }
}
