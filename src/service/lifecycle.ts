// The order of things, from the start of a service to its last record.
import type { Server } from 'node:net';
import { ControlManager, type PipeControlChannel } from '../control/index.js';
import { holdEventLoop, native } from '../core/addon.js';
import { isWindows } from '../core/builtins.js';
import { checkString } from '../core/checks.js';
import { retryAsync } from '../core/waiting/retry.js';
import { countDown, UNLIMITED } from '../core/waiting/waits.js';
import { getLogger, type Logger, LoggerManager } from '../log/index.js';
import { DefaultMetricsManager } from '../metrics/index.js';
import { onShutdown, registerExitSignal, type StopToken } from '../stop/index.js';
import { overseeHooks } from '../stop/shutdown.js';
import { type OpenChannel, openChannel, openUnitChannel } from './channel.js';
import { ClusterWorkers } from './cluster.js';
import type { ListenAddress } from './drain/addresses.js';
import { Servers } from './drain/servers.js';
import { Failures, markFailed } from './failures.js';
import { reapOrphansIfFirst } from './managers/container.js';
import { followHangUps } from './managers/hang-ups.js';
import type { Manager } from './managers/manager.js';
import { joinParent } from './managers/parent.js';
import { takePassedSockets } from './managers/passed-sockets.js';
import { joinSystemd } from './managers/systemd.js';
import { joinWindows, setUpLogging, takeWindowsName } from './managers/windows.js';
import type { Settings } from './options.js';
import { Reloads } from './reloads.js';
import type { Service } from './service.js';
import { withinTime } from './time-limit.js';

/** How long a stop waits for a start or a reload that does not heed the token. */
const PATIENCE_WITH_WORK = 2000;

export class Lifecycle {
  readonly #settings: Settings;
  readonly #token: StopToken;
  readonly #log: Logger;
  readonly #failures: Failures;
  readonly #servers: Servers;
  readonly #reloads: Reloads;
  readonly #workers: ClusterWorkers;
  readonly #control: ControlManager;
  readonly #managers: Manager[] = [];
  #channel: OpenChannel | undefined;
  #unitChannel: PipeControlChannel | undefined;
  #isReady = false;
  #status = '';

  constructor(settings: Settings) {
    const { name, gracePeriod } = settings;
    this.#settings = settings;
    // On Windows, SIGHUP is the closing of the console.
    const signals = isWindows ? undefined : (['SIGINT', 'SIGTERM'] as const);
    this.#token = registerExitSignal({ gracePeriod, signals });
    this.#log = getLogger(name);
    this.#failures = new Failures(this.#token, this.#log);
    this.#servers = new Servers(this.#token, takePassedSockets());
    this.#workers = new ClusterWorkers(this.#log);
    this.#reloads = new Reloads(this.#token, this.#log, this.#managers);
    this.#control = new ControlManager({ onError: this.#reportControlFailure });
  }

  async run(start: (service: Service) => unknown): Promise<void> {
    const release = holdEventLoop();
    let letHooksRun = (): void => {};
    let timeLeft = (): number => this.#settings.gracePeriod;
    const noteProgress = (): void => {
      for (const manager of this.#managers) manager.stopping?.(timeLeft());
    };
    overseeHooks({
      turn: new Promise((resolve) => {
        letHooksRun = resolve;
      }),
      onStart: noteProgress,
      onFailure: (name, problem) => {
        markFailed();
        this.#log.error({ err: problem }, 'Shutdown hook %s failed', name);
      },
    });

    const starting = this.#start(start);
    await this.#token.waitAsync();
    timeLeft = countDown(this.#settings.gracePeriod);
    noteProgress();
    this.#failures.logStop();
    await this.#finishWork(starting, timeLeft() / 2);
    letHooksRun();
    await retryAsync(UNLIMITED, () => !native().hasUnfinishedHooks() || undefined);
    // Not earlier, since a hook may still need a command that the service has started.
    await retryAsync(UNLIMITED, () => native().stopAllTrees() || undefined);
    noteProgress();
    await this.#publishLast();
    await Promise.all(this.#managers.map((manager) => manager.leave?.()));
    this.#channel?.close();
    this.#unitChannel?.stop();
    release();
  }

  async #start(start: (service: Service) => unknown): Promise<void> {
    try {
      this.#setUp();
      this.#token.throwIfStopRequested();
      await start(this.#createService());
    } catch (error) {
      this.#failures.fail(error, 'The service failed to start');
    }
    if (this.#token.stopRequested()) return;
    this.#isReady = true;
    this.#log.info({ control: this.#channel?.name }, 'Ready');
    for (const manager of this.#managers) manager.ready();
    this.#reloads.open();
  }

  #setUp(): void {
    const reload = (): void => this.#reloads.requestQuietly();
    const windowsName = takeWindowsName();
    this.#failures.catchUncaught();
    const managers = [
      joinWindows(windowsName, this.#settings.gracePeriod, reload),
      joinSystemd(this.#log),
      joinParent(),
    ];
    this.#managers.push(...managers.filter((manager) => manager !== undefined));
    setUpLogging(windowsName);
    followHangUps(reload);
    reapOrphansIfFirst();
    this.#control.registerStandardHandlers({
      status: () => ({ name: this.#settings.name, state: this.#state, status: this.#status }),
    });
    this.#control.registerHandler('RELOAD', '', 'Reloads the settings', (_prefix, rest) =>
      this.#reloads.handleMessage(rest),
    );
    this.#channel = openChannel(this.#settings, this.#control, this.#log);
    const reachable = this.#settings.control
      ? this.#control
      : new ControlManager({ onError: this.#reportControlFailure });
    this.#unitChannel = openUnitChannel(reachable, this.#reloads, this.#log);
  }

  readonly #reportControlFailure = (error: unknown, message: string | undefined): void => {
    if (!this.#reloads.hasLogged(error))
      this.#log.error({ err: error, command: message }, 'A control message failed');
  };

  get #state(): string {
    if (this.#token.stopRequested()) return 'stopping';
    if (this.#reloads.isRunning) return 'reloading';
    return this.#isReady ? 'running' : 'starting';
  }

  #createService(): Service {
    return {
      name: this.#settings.name,
      token: this.#token,
      signal: this.#token.signal,
      log: this.#log,
      control: this.#control,
      controlName: this.#channel?.name,
      listen: ((server: Server, address?: ListenAddress | number | string) =>
        this.#servers.listen(server, address)) as Service['listen'],
      onReload: (handler) => this.#reloads.add(handler),
      onShutdown,
      setStatus: (text) => {
        this.#status = checkString('text', text);
        for (const manager of this.#managers) manager.status?.(text);
      },
    };
  }

  /** All that may still use what the hooks will close. */
  async #finishWork(starting: Promise<void>, longestWait: number): Promise<void> {
    const ownWork = Promise.all([starting, this.#reloads.finished()]);
    const [cut, isFinished] = await Promise.all([
      this.#servers.drain(this.#settings.drainTimeout),
      withinTime(Math.min(PATIENCE_WITH_WORK, longestWait), ownWork),
      this.#workers.stop(),
    ]);
    if (cut > 0) this.#log.warn({ connections: cut }, 'Connections were cut at the drain timeout');
    if (!isFinished)
      this.#log.warn(
        'The stop does not wait for the unfinished %s',
        this.#isReady ? 'reload' : 'start',
      );
  }

  async #publishLast(): Promise<void> {
    try {
      await DefaultMetricsManager.instance()?.publishAllAsync();
    } catch (error) {
      this.#log.error({ err: error }, 'The last metrics could not be published');
    }
    this.#log.info({ status: Number(process.exitCode ?? 0) }, 'Stopped');
    try {
      if (LoggerManager.isInitialized()) await LoggerManager.singleton().flushAsync();
    } catch (error) {
      console.error('The log could not be flushed:', error);
    }
  }
}
