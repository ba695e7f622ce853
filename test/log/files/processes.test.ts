import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate, setTimeout } from 'node:timers/promises';
import { recoverLog } from 'keelson/log';
import { describe, expect, test } from 'vitest';
import { thrownBy } from '../../support/errors.js';
import { isLongRun } from '../../support/lengths.js';
import { runProgram } from '../../support/programs.js';
import { scratch } from '../../support/scratch.js';
import {
  bareObserver,
  IMPORTS,
  isWindows,
  messagesIn,
  namesIn,
  readLog,
  upTo,
} from '../support.js';
import { followWriters, killWorkers } from './cluster.js';
import { numbersOf, startWriter, until, withTheTurn } from './writers.js';

describe('cluster workers that are killed again and again', () => {
  // `npm run test:kills` sets the mode.
  const KILLS = isLongRun ? 200 : 16;
  const FILES = { rotation: { kilobytes: 32 }, compress: true };

  async function killAndRead(plan) {
    const { result, acknowledged, folder } = await killWorkers(plan);
    expect(result).toMatchObject({ status: 0, stderr: '' });
    const { rotated, writers, strays } = followWriters(folder);
    expect(strays.slice(0, 5)).toEqual([]);
    // The kill may come between a record and its acknowledgement.
    const unfinished = [...writers].filter(
      ([run, { next }]) => next !== acknowledged[run] && next !== acknowledged[run] + 1,
    );
    expect(unfinished).toEqual([]);
    expect(namesIn(folder)).toEqual(['app.log', ...rotated]);
    expect(rotated.length).toBeGreaterThan(3);
    expect(rotated.filter((name) => !name.endsWith('.gz'))).toEqual([]);
    return { rotated, writers, acknowledged };
  }

  test(`have each record there once, whole and in order, after ${KILLS} kills`, async () => {
    const options = { ...FILES, retention: { count: 100_000 } };
    const { writers, acknowledged } = await killAndRead({ kills: KILLS, seed: 1, options });
    const lacksStart = (run) => acknowledged[run] > 0 && writers.get(run)?.first !== 0;
    expect(upTo(acknowledged.length).filter(lacksStart)).toEqual([]);
  }, 900_000);

  test('lose only the oldest files to retention', async () => {
    const options = { ...FILES, retention: { count: 4 } };
    const kills = Math.max(12, KILLS / 5);
    const { rotated, writers } = await killAndRead({ kills, seed: 2, options });
    expect(rotated).toHaveLength(4);
    expect(writers.get(kills).first).toBeGreaterThan(0);
  }, 900_000);
});

describe('a writer that dies', () => {
  test('is recovered by a survivor that logs nothing', async () => {
    const cwd = scratch();
    const survivor = await startWriter(cwd);
    const victim = await startWriter(cwd);
    await withTheTurn(cwd, async () => {
      await victim.ask('write(100)');
      await victim.kill();
      expect(numbersOf(victim, cwd)).toEqual([]);
    });
    await until(() => !namesIn(cwd).includes('app.log.journal.2'));
    expect(numbersOf(victim, cwd)).toEqual(upTo(100));
    await survivor.end();
    expect(namesIn(cwd)).toEqual(['app.log']);
  });

  test('is recovered whichever number its journal has, and with the one after it', async () => {
    const cwd = scratch();
    const writers = [];
    for (const _ of upTo(5)) writers.push(await startWriter(cwd));
    await writers.splice(2, 1)[0].end();
    const victims = [writers[0], writers[2], writers[3]];
    await withTheTurn(cwd, async () => {
      for (const victim of victims) await victim.ask('write(10)').then(victim.kill);
    });
    await until(() => namesIn(cwd).length === 3);
    expect(namesIn(cwd)).toEqual(['app.log', 'app.log.journal.2', 'app.log.writers']);
    expect(victims.map((victim) => numbersOf(victim, cwd))).toEqual(victims.map(() => upTo(10)));
  });

  // Windows has no SIGSTOP.
  test.skipIf(isWindows)('is recovered even if the writer before it is suspended', async () => {
    const cwd = scratch();
    await startWriter(cwd);
    const [suspended, victim] = [await startWriter(cwd), await startWriter(cwd)];
    await withTheTurn(cwd, async () => {
      suspended.child.kill('SIGSTOP');
      await victim.ask('write(10)').then(victim.kill);
    });
    await until(() => !namesIn(cwd).includes('app.log.journal.3'));
    expect(numbersOf(victim, cwd)).toEqual(upTo(10));
  });

  test('before it has had a turn is recovered by a survivor too', async () => {
    const cwd = scratch();
    const survivor = await startWriter(cwd);
    const victim = await withTheTurn(cwd, async () => {
      const late = await startWriter(cwd);
      await late.ask('write(100)');
      await late.kill();
      return late;
    });
    await survivor.end();
    expect([numbersOf(victim, cwd), namesIn(cwd)]).toEqual([upTo(100), ['app.log']]);
  });

  test("loses no record that reads like another dead writer's", async () => {
    const cwd = scratch();
    const writers = [await startWriter(cwd), await startWriter(cwd)];
    for (const { ask } of writers) await ask("file.setLogFileFunctor('%m')");
    await writers[1].ask("log.info('same'), file.flush()");
    await withTheTurn(cwd, async () => {
      for (const writer of writers) {
        await writer.ask("write(3, 'same')");
        await writer.kill();
      }
    });
    expect(recoverLog(join(cwd, 'app.log')).restored).toBe(6);
    expect(readFileSync(join(cwd, 'app.log'), 'utf8')).toBe('same\n'.repeat(7));
  });
});

test('in a reload, the new process logs beside the old one and follows its rotation', async () => {
  const cwd = scratch();
  const old = await startWriter(cwd);
  await old.ask("log.info('old'), file.flush()");
  const fresh = await startWriter(cwd);
  await fresh.ask("log.info('new'), file.flush()");
  await old.ask("file.forceRotation(), log.info('old again')");
  await old.end();
  await fresh.ask("log.info('new again')");
  expect(await fresh.ask('faults')).toEqual([]);
  await fresh.end();
  expect(namesIn(cwd).map((name) => messagesIn(join(cwd, name)))).toEqual([
    ['old again', 'new again'],
    ['old', 'new'],
  ]);
});

describe('an exclusive log', () => {
  test.each([
    [true, true],
    [true, false],
    [false, true],
  ])('gives EBUSY; the first is exclusive: %s, the second: %s', async (exclusive, second) => {
    const cwd = scratch();
    const first = await startWriter(cwd, { exclusive });
    await first.ask('file.forceRotation()');
    const before = namesIn(cwd);
    const { observer } = bareObserver();
    const open = () => observer.enableFileLogging(join(cwd, 'app.log'), { exclusive: second });
    expect(thrownBy(open)).toMatchObject({ code: 'EBUSY', path: join(cwd, 'app.log') });
    expect(namesIn(cwd)).toEqual(before);
    await first.ask('write(3)');
    await first.kill();
    open();
    expect(numbersOf(first, cwd)).toEqual(upTo(3));
    observer.disableFileLogging();
  });
});

test('worker threads that configure one file at the same moment all succeed', async () => {
  const code = `${IMPORTS}
    import { once } from 'node:events';
    import { isMainThread, Worker, workerData } from 'node:worker_threads';
    const THREADS = 2;
    if (isMainThread) {
      for (let round = 0; round < 5; round++) {
        const arrived = new Int32Array(new SharedArrayBuffer(4));
        await Promise.all(Array.from({ length: THREADS }, (_, thread) =>
          once(new Worker(new URL(import.meta.url), { workerData: { arrived, round, thread } }), 'exit')));
        LoggerManager.shutDownSingleton();
      }
    } else {
      const { arrived, round, thread } = workerData;
      getLogger().trace('loads the addon');
      Atomics.add(arrived, 0, 1);
      while (Atomics.load(arrived, 0) < THREADS);
      configureLogging({ file: 'app.log' });
      for (let n = 0; n < 500; n++) getLogger().info({ writer: round * THREADS + thread, n });
    }`;
  const cwd = scratch();
  expect(await runProgram(code, { cwd })).toMatchObject({ status: 0, stderr: '' });
  const records = readLog(join(cwd, 'app.log'));
  for (const number of upTo(10)) {
    expect(records.filter(({ writer }) => writer === number).map(({ n }) => n)).toEqual(upTo(500));
  }
  expect(namesIn(cwd)).toEqual(['app.log']);
});

// Windows has no SIGSTOP, and only Linux tells when all of a process's threads have stopped.
describe.runIf(process.platform === 'linux')('a writer that is suspended inside an append', () => {
  const isStopped = (pid) =>
    readdirSync(`/proc/${pid}/task`).every((thread) =>
      /\) T /.test(readFileSync(`/proc/${pid}/task/${thread}/stat`, 'utf8')),
    );

  /** Its bytes are in the log, and the writers' file still says that they are under way. */
  function isInsideAppend(cwd) {
    const appendEnd = readFileSync(join(cwd, 'app.log.writers')).readBigUInt64LE(24);
    return appendEnd > 0 && appendEnd === statSync(join(cwd, 'app.log'), { bigint: true }).size;
  }

  async function startSuspended(cwd) {
    const writer = await startWriter(cwd);
    const { child } = writer;
    await writer.ask(
      'void (globalThis.timer = setInterval(() => { for (let i = 0; i < 50; i++) write(1), file.flush(); }))',
    );
    for (;;) {
      await setTimeout(1);
      child.kill('SIGSTOP');
      while (!isStopped(child.pid)) await setImmediate();
      if (isInsideAppend(cwd)) return writer;
      child.kill('SIGCONT');
    }
  }

  function expectNoGapOrRepeat(writer, cwd) {
    const numbers = numbersOf(writer, cwd);
    expect(numbers.length).toBeGreaterThan(0);
    expect(numbers.filter((n, index) => n !== index).slice(0, 5)).toEqual([]);
  }

  test('lets another start and log, whose records follow when it is killed', async () => {
    const cwd = scratch();
    const suspended = await startSuspended(cwd);
    const other = await startWriter(cwd);
    await other.ask('write(1000)');
    expect(numbersOf(other, cwd)).toEqual([]);
    await suspended.kill();
    await other.end();
    expectNoGapOrRepeat(suspended, cwd);
    expect([numbersOf(other, cwd), namesIn(cwd)]).toEqual([upTo(1000), ['app.log']]);
  });

  test('makes another drop what its journal cannot hold, and count and report that', async () => {
    const cwd = scratch();
    const other = await startWriter(cwd);
    const suspended = await startSuspended(cwd);
    const dropped = await other.ask("write(3000, 'x'.repeat(1000)), file.numDroppedRecords()");
    expect(dropped).toBeGreaterThan(0);
    suspended.child.kill('SIGCONT');
    await suspended.ask('clearInterval(timer)');
    await until(() => readFileSync(join(cwd, 'app.log'), 'utf8').includes('dropped'));
    await other.ask('write(1)');
    expect(await other.ask('faults')).toEqual(['ETIMEDOUT', 'ERR_KEELSON_LOG_DROPPED']);
    await Promise.all([suspended.end(), other.end()]);
    expectNoGapOrRepeat(suspended, cwd);
    const records = readLog(join(cwd, 'app.log')).filter(({ pid }) => pid === other.child.pid);
    expect(records.map(({ n, msg }) => n ?? msg)).toEqual([
      ...upTo(3000 - dropped),
      expect.stringContaining(String(dropped)),
      3000,
    ]);
  });

  test('and killed is recovered by an exiting process whose journal had its name', async () => {
    const cwd = scratch();
    const exiting = await startWriter(cwd);
    exiting.child.stdin.write(
      "process.on('exit', () => { writeSync(1, 'exiting'); process.kill(process.pid, 'SIGSTOP'); write(1); }), process.exit()\n",
    );
    await exiting.printed('exiting');
    await until(() => isStopped(exiting.child.pid));
    const suspended = await startSuspended(cwd);
    expect(namesIn(cwd)).toEqual(['app.log', 'app.log.journal', 'app.log.writers']);
    await suspended.kill();
    exiting.child.kill('SIGCONT');
    await exiting.ended;
    recoverLog(join(cwd, 'app.log'));
    expectNoGapOrRepeat(suspended, cwd);
    expect(numbersOf(exiting, cwd)).toEqual([0]);
  });
});
