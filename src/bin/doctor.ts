import { CommandLine } from '../cli/index.js';
import { PipeControlChannel, PipeUtil } from '../control/index.js';
import { native } from '../core/addon.js';
import { describePlatform, loadAddon } from '../core/addon-loader.js';
import { builtin, isWindows } from '../core/builtins.js';
import { hasCode } from '../core/errors.js';
import { VERSION } from '../core/version.js';
import { FilesystemUtil } from '../fs/index.js';
import { configureLogging, getLogger } from '../log/index.js';
import { Counter, MetricsManager } from '../metrics/index.js';
import { run } from '../process/index.js';
import { registerExitSignal, unregisterExitSignal } from '../stop/index.js';
import { followLines } from '../stream/index.js';
import { TimedSemaphore, Turnstile } from '../sync/index.js';
import { print, STATUS } from './status.js';

export const doctorLine = new CommandLine([], {
  description:
    'Says which binary is loaded, or why none can be, and tries out what this platform supports. The status is 1 if anything fails.',
});

function withScratchFile(use: (fd: number, path: string) => void): void {
  const prefix = builtin('path').join(
    FilesystemUtil.getSystemTemporaryDirectory(),
    'keelson-doctor-',
  );
  const { fd, path } = FilesystemUtil.createTemporaryFile(prefix);
  try {
    use(fd, path);
  } finally {
    FilesystemUtil.close(fd);
    FilesystemUtil.remove(path);
  }
}

async function withScratchFolder(use: (folder: string) => unknown): Promise<void> {
  const folder = FilesystemUtil.createTemporarySubdirectory(
    FilesystemUtil.getSystemTemporaryDirectory(),
    'keelson-doctor-',
  );
  try {
    await use(folder);
  } finally {
    FilesystemUtil.remove(folder, { recursive: true });
  }
}

function expectResult(found: unknown, expected: string): void {
  if (String(found) !== expected) throw new Error(`the result was ${found}, not ${expected}`);
}

const SHARED_NAME = 'keelson-doctor';
const PATIENCE = 30_000;

/** On POSIX the command leaves an orphan behind, which only a keeper that adopts it can end. */
async function tryProcessTree(): Promise<string | undefined> {
  if (isWindows) {
    expectResult((await run('cmd', ['/d', '/c', 'echo', 'hello'])).stdout, 'hello\r\n');
    return undefined;
  }
  const script = 'PATH=/bin:/usr/bin:$PATH; sleep 5 >&- 2>&- & echo $!';
  try {
    const { stdout } = await run('/bin/sh', ['-c', script], { timeout: PATIENCE, gracePeriod: 0 });
    process.kill(Number.parseInt(stdout, 10), 0);
    return 'but an orphan can escape here';
  } catch (error) {
    if (hasCode(error, 'ESRCH')) return undefined;
    if (hasCode(error, 'ENOENT')) return 'the keeper runs, but there is no shell to try it with';
    throw error;
  }
}

/** Each does the thing for real, and throws if it cannot. It may return a detail. */
const TRIALS: Record<string, () => unknown> = {
  'File locks': () =>
    withScratchFile((fd, path) => {
      FilesystemUtil.lock(fd, { timeout: 0 });
      const rival = FilesystemUtil.lockFile(path, { timeout: 0 });
      rival?.unlock();
      if (rival) throw new Error('two descriptors do not exclude each other');
    }),
  Mappings() {
    withScratchFile((fd) => {
      FilesystemUtil.growFile(fd, 1, { reserve: true });
      FilesystemUtil.map(fd, { access: 'readWrite' }).unmap();
    });
    return `pages of ${FilesystemUtil.getPageSize()} bytes`;
  },
  'Exit signals'() {
    registerExitSignal();
    unregisterExitSignal();
  },
  async 'Control pipes'() {
    const name = PipeUtil.makeCanonicalName(`keelson-doctor-${process.pid}`);
    const channel = new PipeControlChannel(
      () => `messages of up to ${native().longestMessage()} bytes`,
    );
    channel.start(name);
    return PipeUtil.requestAsync(name, 'hello').finally(() => channel.stop());
  },
  'Copy and glob': () =>
    withScratchFolder((folder) => {
      FilesystemUtil.writeFileAtomic(`${folder}/a.txt`, 'text');
      FilesystemUtil.copy(`${folder}/a.txt`, `${folder}/b/c.txt`);
      expectResult(
        FilesystemUtil.findMatchingPaths(['**/*.+(txt|md)', '!a.*'], { cwd: folder }),
        'b/c.txt',
      );
    }),
  'Log and follow': () =>
    withScratchFolder(async (folder) => {
      const file = `${folder}/doctor.log`;
      const lines = followLines(file, { signal: AbortSignal.timeout(PATIENCE) });
      const problems: Error[] = [];
      const manager = configureLogging({
        file,
        format: '%m',
        onError: (error) => problems.push(error),
      });
      getLogger().info('hello');
      manager[Symbol.dispose]();
      expectResult((await lines.next().finally(() => lines.return?.())).value, 'hello');
      if (problems[0]) throw problems[0];
    }),
  'Shared metrics'() {
    const managers = [1, 2].map(() => new MetricsManager({ shared: SHARED_NAME }));
    const labels = { pid: process.pid };
    const counters = managers.map(
      (manager) => new Counter('doctor', 'trials', { manager, labels }),
    );
    for (const counter of counters) counter.increment();
    const records = managers[0]?.collectSample({ cumulative: true }).records;
    counters[0]?.remove();
    for (const manager of managers) manager[Symbol.dispose]();
    expectResult(records?.find((each) => each.labels?.pid === `${process.pid}`)?.total, '2');
  },
  'Named permits'() {
    const semaphore = TimedSemaphore.open(SHARED_NAME, 1);
    const permit = semaphore.acquire({ timeout: PATIENCE });
    expectResult([permit !== undefined, semaphore.tryWait()], 'true,false');
    permit?.release();
    semaphore[Symbol.dispose]();
    Turnstile.open(SHARED_NAME, 1000).waitTurn();
  },
  'Process trees': tryProcessTree,
  'CRLF translation': () => native().newlineKernels().at(-1),
};

function show(subject: string, finding: string): void {
  print(`${subject.padEnd(18)}${finding.replaceAll('\n', `\n${' '.repeat(18)}`)}`);
}

export async function doctor(): Promise<number> {
  const runtime = ['bun', 'deno', 'electron'].find((name) => name in process.versions) ?? 'node';
  show('Keelson', VERSION);
  show('Runtime', `${runtime} ${process.versions[runtime]}`);
  show('Platform', describePlatform());
  try {
    show('Binary', loadAddon().path);
  } catch (error) {
    show('Binary', `none\n${(error as Error).message}`);
    return STATUS.failure;
  }
  let status: number = STATUS.success;
  for (const [subject, trial] of Object.entries(TRIALS)) {
    try {
      const detail = await trial();
      show(subject, detail ? `yes: ${detail}` : 'yes');
    } catch (error) {
      show(subject, `no: ${(error as Error).message}`);
      status = STATUS.failure;
    }
  }
  return status;
}
