import { once } from 'node:events';
import fs from 'node:fs';
import { join } from 'node:path';
import { runService } from 'keelson/service';
import { describe, expect, test } from 'vitest';
import { runProgram, startWorker } from '../support/programs.js';
import { scratch } from '../support/scratch.js';
import { endedBy, isWindows, sendExitSignal } from '../support/signals.js';
import { IMPORTS, newName, recordsOf, startService, storyOf } from './support.js';

describe('a stop', () => {
  test.for(['SIGINT', 'SIGTERM', 'STOP'])(
    'by %s runs hooks, publishes metrics, and exits in spite of a timer',
    async (how) => {
      const service = startService(
        `setInterval(() => {}, 1000);
        const publish = async () => console.log(await sleep(20, 'published'));
        DefaultMetricsManager.create().addGeneralPublisher({ publish });
        service.onShutdown(() => console.log('first added'));
        onShutdown(async () => {
          await sleep(20);
          new Metric('shop', 'sales').increment();
          console.log('last added');
        });`,
        {
          before: "import { DefaultMetricsManager, Metric } from 'keelson/metrics';",
          after: "console.log('settled');",
        },
      );
      await service.ready();
      await (how === 'STOP' ? service.send(how) : sendExitSignal(service.child, how));
      const { status, stdout, stderr } = await service.ended;
      expect([status, stderr, storyOf(stdout)]).toEqual([
        0,
        '',
        ['Ready', 'Stopping', 'last added', 'first added', 'published', 'Stopped', 'settled'],
      ]);
    },
  );

  test("waits for a worker thread's hooks", async () => {
    const service = startService(
      `const worker = new Worker(\`
        import(\${JSON.stringify(import.meta.resolve('keelson'))}).then(({ onShutdown }) => {
          onShutdown(() => new Promise((done) => setTimeout(done, 400)).then(() => require('fs').writeSync(1, 'worker\\\\n')));
          setInterval(() => {}, 1000);
          require('worker_threads').parentPort.postMessage(0);
        });\`, { eval: true });
      await once(worker, 'message');`,
      { before: "import { Worker } from 'node:worker_threads';" },
    );
    await service.ready();
    await service.send('STOP');
    expect(storyOf((await service.ended).stdout)).toEqual([
      'Ready',
      'Stopping',
      'worker',
      'Stopped',
    ]);
  });

  test('leaves a complete log file, and no journal', async () => {
    const cwd = scratch();
    const { status } = await startService('setImmediate(requestExit)', {
      before: "configureLogging({ file: 'app.log' });",
      cwd,
    }).ended;
    expect([status, fs.readdirSync(cwd)]).toEqual([0, ['app.log']]);
    expect(storyOf(fs.readFileSync(join(cwd, 'app.log'), 'utf8'))).toEqual([
      'Ready',
      'Stopping',
      'Stopped',
    ]);
  });

  // Windows writes to a pipe synchronously.
  test.skipIf(isWindows)('waits for a slow reader of its output, in spite of a timer', async () => {
    const { child, ended } = startService(
      'setInterval(() => {}, 1000); setImmediate(requestExit)',
      {
        before: "configureLogging({ file: 'app.log' });",
        after:
          "process.stdout.write('x'.repeat(4e6)); setTimeout(() => console.error('late'), 300);",
        cwd: scratch(),
      },
    );
    child.stdout.pause();
    await Promise.race([once(child.stderr, 'data'), once(child, 'exit')]);
    child.stdout.resume();
    const { status, stdout } = await ended;
    expect([status, stdout.length]).toEqual([0, 4e6]);
  });

  test.each([
    ['waits for', 'setTimeout(() => write(text, onWritten), 300)', 20_000],
    ['outlasts', 'write(text)', 5000],
  ])('%s a replaced `write` that does: %s', async (_, replacement, gracePeriod) => {
    const { status, stdout } = await startService(
      'setInterval(() => {}, 1000); setImmediate(requestExit)',
      {
        settings: { gracePeriod },
        before: `const write = process.stdout.write.bind(process.stdout);
          process.stdout.write = (text, onWritten) => ${replacement};`,
      },
    ).ended;
    expect([status, storyOf(stdout)]).toEqual([0, ['Ready', 'Stopping', 'Stopped']]);
  });

  test('that outlasts the grace period is forced', async () => {
    const service = startService('onShutdown(function stuck() { for (;;); });', {
      settings: { gracePeriod: 300 },
    });
    await service.ready();
    await service.send('STOP');
    expect(await service.ended).toMatchObject({
      ...endedBy('SIGTERM'),
      stderr: expect.stringContaining('its grace period of 300 ms ran out'),
    });
  });

  test.for([
    ['an uncaught error', "setImmediate(() => { throw new Error('broken'); })"],
    ['an error given to requestExit', "setImmediate(requestExit, new Error('broken'))"],
    [
      'a failed hook',
      "onShutdown(() => { throw new Error('broken'); }); setImmediate(requestExit)",
    ],
  ])('that is forced after %s has the status 1', async ([, failure]) => {
    const service = startService(
      `onShutdown(() => { registerExitSignal({ gracePeriod: 1 }); for (;;); }); ${failure}`,
      { before: "import { registerExitSignal } from 'keelson';" },
    );
    expect(await service.ended).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('Ending the process'),
    });
  });

  test('that is forced names the hook that was running', async () => {
    // The hook shortens the period itself, which so cannot run out before the hook has begun.
    const service = startService(
      'onShutdown(function stuck() { registerExitSignal({ gracePeriod: 1 }); for (;;); });',
      { before: "import { registerExitSignal } from 'keelson';" },
    );
    await service.ready();
    await service.send('STOP');
    expect(await service.ended).toMatchObject({
      ...endedBy('SIGTERM'),
      stderr: expect.stringContaining('hook "stuck" was running'),
    });
  });

  test.for([
    ['heeds the signal', 'await sleep(1e6, 0, { signal: service.signal })', []],
    ['is busy', 'while (!service.token.stopRequested());', []],
    [
      'goes on to listen',
      'await service.token.waitAsync(); await service.listen(createServer(), 0)',
      [],
    ],
    [
      'adds a hook late',
      "await service.token.waitAsync(); await sleep(50); onShutdown(() => console.log('late'))",
      ['late'],
    ],
    [
      'never ends',
      'await new Promise(() => {})',
      ['The stop does not wait for the unfinished start'],
    ],
  ])('is heeded during a start that %s', async ([, wait, more]) => {
    const service = startService(
      `onShutdown(() => console.log('hook')); console.log('starting'); ${wait}`,
    );
    await service.printed('starting');
    await service.send('STOP');
    const { status, stdout } = await service.ended;
    expect([status, storyOf(stdout)]).toEqual([
      0,
      ['starting', 'Stopping', ...more, 'hook', 'Stopped'],
    ]);
  });
});

describe('a failure is logged, runs the hooks, and gives status 1:', () => {
  test.for([
    ['of the start', "throw new Error('boom')", 60, 'The service failed to start'],
    ['an exception', "setTimeout(() => { throw new Error('boom'); })", 60, 'Uncaught exception'],
    [
      'a rejection',
      "setTimeout(() => Promise.reject(new Error('boom')))",
      60,
      'Unhandled rejection',
    ],
    ['an error as the reason', "setTimeout(requestExit, 0, new Error('boom'))", 50, 'Stopping'],
    [
      'of a hook',
      "onShutdown(function db() { throw new Error('boom'); }); setTimeout(requestExit)",
      50,
      'Shutdown hook "db" failed',
    ],
    [
      'during the stop',
      "onShutdown(() => { Promise.reject(new Error('boom')); return sleep(20); }); setTimeout(requestExit)",
      60,
      'Unhandled rejection',
    ],
  ])('%s', async ([, body, level, msg]) => {
    const { status, stdout, stderr } = await startService(
      `onShutdown(() => console.log('hook')); ${body}`,
    ).ended;
    expect([status, stderr]).toEqual([1, '']);
    expect(recordsOf(stdout).filter(({ err }) => err)).toMatchObject([
      { level, msg, err: { message: 'boom' } },
    ]);
    expect(storyOf(stdout).slice(-2)).toEqual(['hook', 'Stopped']);
  });

  test('with the record buffer, even if nothing triggers it', async () => {
    const { status, stdout } = await startService(
      "service.log.debug('a clue'); setTimeout(() => { throw null; })",
      { before: "configureLogging({ level: { record: 'debug', pass: 'info' } });" },
    ).ended;
    expect(status).toBe(1);
    expect(recordsOf(stdout)).toContainEqual(
      expect.objectContaining({ msg: 'a clue', buffered: true }),
    );
  });

  test('but not a wait that the stop has ended', async () => {
    const { status, stdout } = await startService(
      'sleep(1e6, 0, { signal: service.signal }); onShutdown(() => sleep(20)); setTimeout(requestExit)',
    ).ended;
    expect([status, storyOf(stdout)]).toEqual([0, ['Ready', 'Stopping', 'Stopped']]);
  });
});

describe('the control channel', () => {
  test("has the standard messages, the status and the program's own", async () => {
    const service = startService(`
      service.setStatus('3 tills open');
      service.control.registerHandler('PING', '', '', () => service.controlName);`);
    await service.ready();
    expect(JSON.parse(await service.send('STATUS'))).toMatchObject({
      pid: service.child.pid,
      name: service.name,
      state: 'running',
      status: '3 tills open',
    });
    expect(await service.send('HELP')).toMatch(/LOG.*METRICS.*RELOAD.*STATUS.*STOP/s);
    expect([await service.send('PING'), await service.send('RELOAD')]).toEqual([
      service.name,
      'There is nothing to reload',
    ]);
  });

  test('can be left out', async () => {
    const service = startService('', { settings: { control: false } });
    await service.ready();
    await expect(service.send('STATUS')).rejects.toMatchObject({ code: 'ENOENT' });
  });

  test('of a second instance has another name', async () => {
    const first = startService('');
    await first.ready();
    const second = startService('', { name: first.name });
    expect(recordsOf(await second.ready())[0].control).toBe(`${first.name}-${second.child.pid}`);
  });

  test.for([true, false])(
    'lets only one instance start, until that is killed; control: %s',
    async (control) => {
      const options = { name: newName(), settings: { singleInstance: true, control } };
      const first = startService('', options);
      await first.ready();
      const { status, stdout } = await startService("console.log('started')", options).ended;
      expect([status, storyOf(stdout).includes('started')]).toEqual([1, false]);
      expect(recordsOf(stdout)[0].err.code).toBe('ERR_KEELSON_ALREADY_RUNNING');
      expect(
        await first.send('STATUS').then(
          () => true,
          () => false,
        ),
      ).toBe(control);
      first.child.kill('SIGKILL');
      await first.ended;
      await startService('', options).ready();
    },
  );

  test.skipIf(isWindows)('is done without where it cannot be made', async () => {
    const service = startService('', { env: { SOCKDIR: join(scratch(), 'missing') } });
    expect(storyOf(await service.ready())).toEqual(['The service has no control channel', 'Ready']);
  });
});

describe('a reload', () => {
  test.skipIf(isWindows)('follows SIGHUP, which does not stop the service', async () => {
    const service = startService("service.onReload(() => console.log('reading'))");
    await service.ready();
    service.child.kill('SIGHUP');
    expect(storyOf(await service.printed('Reloaded'))).toEqual(['Ready', 'reading', 'Reloaded']);
    expect(JSON.parse(await service.send('STATUS')).state).toBe('running');
  });

  test('waits for the start and for the one before it, and requests that wait share it', async () => {
    const service = startService(`
      let release;
      const held = () => new Promise((resolve) => { release = resolve; });
      service.control.registerHandler('GO', '', '', () => release());
      let count = 0;
      service.onReload(() => (console.log('reload', ++count), held()));
      service.onReload(() => console.log('never')).unregister();
      console.log('starting');
      await held();`);
    await service.printed('starting');
    const first = service.send('RELOAD');
    expect(JSON.parse(await service.send('STATUS')).state).toBe('starting');
    await service.send('GO');
    await service.printed('reload 1');
    const later = [service.send('RELOAD'), service.send('RELOAD')];
    expect(JSON.parse(await service.send('STATUS')).state).toBe('reloading');
    await service.send('GO');
    await service.printed('reload 2');
    await service.send('GO');
    expect(await Promise.all([first, ...later])).toEqual(['Reloaded', 'Reloaded', 'Reloaded']);
    await service.send('STOP');
    expect(storyOf((await service.ended).stdout).slice(0, -2)).toEqual([
      'starting',
      'Ready',
      'reload 1',
      'Reloaded',
      'reload 2',
      'Reloaded',
    ]);
  });

  test('that is under way ends before the hooks, and one that waits is refused', async () => {
    const service = startService(`
      onShutdown(() => console.log('hook'));
      service.onReload(() => (console.log('reading'), service.token.waitAsync().then(() => sleep(200))));`);
    await service.ready();
    const first = service.send('RELOAD');
    await service.printed('reading');
    const second = service.send('RELOAD').catch(({ message }) => message);
    await service.send('STATUS');
    await service.send('STOP');
    expect([await first, await second]).toEqual(['Reloaded', expect.stringMatching('is stopping')]);
    expect(storyOf((await service.ended).stdout)).toEqual([
      'Ready',
      'reading',
      'Stopping',
      'Reloaded',
      'hook',
      'Stopped',
    ]);
  });

  test.for([
    ['waits on the signal', 'sleep(600_000, 0, { signal: service.signal })'],
    ['outlasts the stop request', 'service.token.waitAsync()'],
  ])('that %s starts no further handler, and has not failed', async ([, wait]) => {
    const service = startService(`
      onShutdown(() => console.log('hook'));
      service.onReload(() => (console.log('reading'), ${wait}));
      service.onReload(() => console.log('too late'));`);
    await service.ready();
    const reply = service.send('RELOAD').catch(({ message }) => message);
    await service.printed('reading');
    await service.send('STOP');
    const { status, stdout } = await service.ended;
    expect([status, storyOf(stdout).sort(), await reply]).toEqual([
      0,
      ['Ready', 'Stopped', 'Stopping', 'hook', 'reading'],
      expect.stringMatching('is stopping'),
    ]);
  });

  test('that fails is told to its sender and logged once, and the service goes on', async () => {
    const service = startService(
      "service.onReload(() => JSON.parse('{')); service.onReload(() => console.log('next'))",
    );
    await service.ready();
    await expect(service.send('RELOAD')).rejects.toThrow(/JSON/);
    await service.send('STOP');
    const { status, stdout } = await service.ended;
    expect([status, storyOf(stdout)]).toEqual([
      0,
      ['Ready', 'The reload failed', 'next', 'Stopping', 'Stopped'],
    ]);
  });
});

describe('misuse is refused:', () => {
  test.for([
    [undefined, /options.name/],
    [{ name: '../x' }, /options.name/],
    [{ name: 'a', grace: 1 }, /each key of options/],
    [{ name: 'a', gracePeriod: -1 }, /options.gracePeriod/],
    [{ name: 'a', singleInstance: 'yes' }, /options.singleInstance/],
    [{ name: 'a' }, /"start" must be a function/],
  ])('%j', async ([options, message]) => {
    await expect(runService(options)).rejects.toThrow(message);
  });

  test('a second service, and one in a worker', async () => {
    const attempt = "await runService({ name: 'a' }, () => {}).catch(({ message }) => message)";
    const { stdout } = await runProgram(`${IMPORTS}
      await runService({ name: '${newName()}' }, async () => (console.log(${attempt}), requestExit()));`);
    expect(stdout).toMatch('A process can run only one service');
    const worker = startWorker(`${IMPORTS} parentPort.postMessage(${attempt});`);
    expect(await worker.message()).toBe('Only the main thread can run a service');
  });
});

test('a failure is also said on stderr if the log goes only to a file', async () => {
  const before = "configureLogging({ file: 'app.log' });";
  const { ended } = startService("throw new Error('no settings');", { before, cwd: scratch() });
  expect(await ended).toMatchObject({
    status: 1,
    stdout: '',
    stderr: 'The service failed to start; the log has the error\n',
  });
});
