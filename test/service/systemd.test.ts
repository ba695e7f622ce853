import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import { join } from 'node:path';
import { PipeUtil } from 'keelson/control';
import { describe, expect, test } from 'vitest';
import { compiled } from '../support/compiled.js';
import { moduleFile, startCommand, startProgram } from '../support/programs.js';
import { scratch } from '../support/scratch.js';
import {
  fetchText,
  freePort,
  hasProgram,
  IMPORTS,
  newName,
  serviceCode,
  startService,
  storyOf,
} from './support.js';

const hasNoSystemd = process.platform !== 'linux';

/** It reads nothing until `read()`. */
async function listenAsSystemd(address = join(scratch(), 'notify')) {
  const listener = startCommand(compiled('datagram_listener'), [address]);
  await listener.printed('bound');
  return {
    env: { NOTIFY_SOCKET: address },
    read: () => listener.child.stdin.write('\n'),
    heard: async (text) => (await listener.printed(text)).split('\n').slice(1, -1),
  };
}

describe.skipIf(hasNoSystemd)('systemd is notified', () => {
  test.for(['a path', 'an abstract name'])('of each stage, at %s', async (kind) => {
    const systemd = await listenAsSystemd(kind === 'a path' ? undefined : `@${randomUUID()}`);
    systemd.read();
    const service = startService(
      `service.setStatus('warming up\\nREADY=1');
      service.onReload(() => service.setStatus('read'));
      onShutdown(() => service.setStatus('hook 2'));
      onShutdown(() => service.setStatus('hook 1'));`,
      { env: systemd.env, settings: { gracePeriod: 200_000 } },
    );
    await systemd.heard(/^READY=1/m);
    const before = process.hrtime.bigint() / 1000n;
    service.child.kill('SIGHUP');
    const [, , reloading] = await systemd.heard(/read\nREADY=1/);
    const stamp = BigInt(reloading.split('=').at(-1));
    expect(stamp >= before && stamp <= process.hrtime.bigint() / 1000n).toBe(true);
    service.child.kill('SIGTERM');
    const extension = expect.stringMatching(/^EXTEND_TIMEOUT_USEC=(19|20)\d{4}000$/);
    expect(await systemd.heard(/hook 2\n.*\n/)).toEqual([
      ...['STATUS=warming up READY=1', 'READY=1'],
      ...[expect.stringMatching(/^RELOADING=1\tMONOTONIC_USEC=/), 'STATUS=read', 'READY=1'],
      ...[
        'STOPPING=1',
        extension,
        extension,
        'STATUS=hook 1',
        extension,
        'STATUS=hook 2',
        extension,
      ],
    ]);
  });

  test('of no readiness after a start that failed', async () => {
    const systemd = await listenAsSystemd();
    systemd.read();
    await startService("throw new Error('boom')", { env: systemd.env }).ended;
    expect((await systemd.heard('EXTEND'))[0]).toBe('STOPPING=1');
  });

  test('of no readiness after a reload that a stop has overtaken', async () => {
    const systemd = await listenAsSystemd();
    systemd.read();
    startService(
      `service.onReload(() => (requestExit(), sleep(50)));
      onShutdown(() => service.setStatus('hook'));
      process.kill(process.pid, 'SIGHUP');`,
      { env: systemd.env },
    );
    const heard = await systemd.heard('hook\n');
    expect(heard.filter((line) => /^(READY|STOPPING)/.test(line))).toEqual([
      'READY=1',
      'STOPPING=1',
    ]);
  });

  test('of as much of a status as it takes', async () => {
    const systemd = await listenAsSystemd();
    systemd.read();
    startService("service.setStatus('€'.repeat(2000))", { env: systemd.env });
    expect((await systemd.heard('READY=1\n'))[0]).toBe(`STATUS=${'€'.repeat(1000)}`);
  });

  test("at least twice in each of the watchdog's periods", async () => {
    const systemd = await listenAsSystemd();
    systemd.read();
    // Timers fire in the order in which they are due, however busy the machine is.
    startService('await sleep(300)', { env: { ...systemd.env, WATCHDOG_USEC: '600000' } });
    expect((await systemd.heard('READY=1\n'))[0]).toBe('WATCHDOG=1');
  });

  test('without blocking while it does not read, and then gets the latest', async () => {
    const systemd = await listenAsSystemd();
    const service = startService('for (let n = 1; n <= 5000; n++) service.setStatus(String(n));', {
      env: systemd.env,
    });
    await service.ready();
    systemd.read();
    const heard = await systemd.heard('READY=1\n');
    expect([heard.length < 5000, ...heard.slice(-2)]).toEqual([true, 'STATUS=5000', 'READY=1']);
  });

  test('in vain, which is said once', async () => {
    const service = startService("service.setStatus('a'); service.setStatus('b');", {
      env: { NOTIFY_SOCKET: join(scratch(), 'gone') },
    });
    expect(storyOf(await service.ready())).toEqual(['systemd could not be notified', 'Ready']);
  });

  test("of a live event loop, and not while it hangs or the watchdog is another's", async () => {
    // Short enough for all to fit the socket's queue of ten, or the second status would replace the first.
    const hang = `await sleep(50);
      service.setStatus('hanging');
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 200);
      service.setStatus('back');`;
    for (const [owner, expected] of [
      [undefined, /^(WATCHDOG=1 )+STATUS=hanging STATUS=back/],
      ['1', /^STATUS=hanging STATUS=back/],
    ]) {
      const systemd = await listenAsSystemd();
      systemd.read();
      startService(hang, { env: { ...systemd.env, WATCHDOG_USEC: '30000', WATCHDOG_PID: owner } });
      expect((await systemd.heard('back\n')).join(' ')).toMatch(expected);
    }
  });
});

describe.skipIf(!hasProgram('systemd-socket-activate'))('sockets that systemd passes', () => {
  async function activate(body) {
    const ports = [await freePort(), await freePort(), await freePort()];
    const script = moduleFile(
      serviceCode(newName(), body, { before: "import { execSync } from 'node:child_process';" }),
    );
    const { printed, child } = startCommand('systemd-socket-activate', [
      ...ports.flatMap((port) => ['-l', `127.0.0.1:${port}`]),
      ...[
        '--fdname=first:admin:third',
        '-E',
        'NOTIFY_SOCKET=@nobody',
        '-E',
        'WATCHDOG_USEC=9000000',
      ],
      ...[process.execPath, script],
    ]);
    for (let said = ''; !said.includes('as 5'); ) said += await once(child.stderr, 'data');
    return {
      printed,
      bodies: await Promise.all(ports.map(async (port) => (await fetchText({ port })).body)),
    };
  }

  test('are used by name or by order, and no child inherits anything', async () => {
    const { bodies, printed } = await activate(`
      console.log('child:', JSON.stringify(execSync('env; ls -l /proc/self/fd/', { stdio: ['ignore', 'pipe', 'ignore'] }).toString()));
      const saying = (text) => createServer((_, response) => response.end(text));
      await service.listen(saying('by name'), { name: 'admin' });
      await service.listen(saying('one'), { host: '127.0.0.1', port: 1 });
      await service.listen(saying('two'));`);
    expect(bodies).toEqual(['one', 'by name', 'two']);
    const [seen] = /child: .*/.exec(await printed(/child: .*\n/));
    expect(seen).toMatch('PATH=');
    expect(seen).not.toMatch(/LISTEN_|NOTIFY_|WATCHDOG_|[3-9] -> socket/);
  });

  test("are left alone if they are another process's", async () => {
    const service = startService(
      "await service.listen(createServer(), { host: '127.0.0.1', port: 0 })",
      {
        env: { LISTEN_PID: '1', LISTEN_FDS: '1' },
      },
    );
    expect(storyOf(await service.ready())).toEqual(['Ready']);
  });
});

describe.skipIf(hasNoSystemd)("at its unit's pipe, a service", () => {
  async function startInUnit(body, settings, pipe = join(scratch(), 'pipe'), main = 'process.pid') {
    const service = startService(body, {
      settings,
      env: { KEELSON_UNIT_PIPE: pipe },
      before: `process.env.SYSTEMD_EXEC_PID = ${main};`,
    });
    await service.ready();
    return { ...service, pipe, ask: (message) => PipeUtil.requestAsync(pipe, message) };
  }

  test.for([true, false])('tells how a reload has ended, with control: %s', async (control) => {
    const { ask, output, child, ended, pipe } = await startInUnit(
      `let [signals, reloads] = [0, 0];
      process.on('SIGHUP', () => signals++);
      service.onReload(async () => {
        await sleep(1);
        if (++reloads === 2) throw new Error(signals + ' signals, ' + process.env.KEELSON_UNIT_PIPE);
      });`,
      { control },
    );
    expect(await ask('SIGHUP')).toBe('Reloaded');
    await expect(ask('SIGHUP')).rejects.toThrow('2 signals, undefined');
    const answersMore = await ask('STATUS').then(Boolean, () => false);
    child.kill('SIGTERM');
    await ended;
    expect([answersMore, fs.existsSync(pipe)]).toEqual([control, false]);
    expect(storyOf(output.stdout).slice(0, 3)).toEqual(['Ready', 'Reloaded', 'The reload failed']);
  });

  test('does not listen if it is only a child of the main process', async () => {
    const { pipe } = await startInUnit('', {}, undefined, 'process.ppid');
    expect(fs.existsSync(pipe)).toBe(false);
  });

  test('that cannot be made warns, and goes on', async () => {
    const { output } = await startInUnit('', {}, join(scratch(), 'missing', 'pipe'));
    expect(storyOf(output.stdout)).toEqual([expect.stringContaining('runtime directory'), 'Ready']);
  });
});

describe.skipIf(hasNoSystemd)('records carry their priority', () => {
  async function linesWith(format, isJournal, message = '<0>') {
    const path = join(scratch(), 'journal');
    const fd = fs.openSync(path, 'a');
    const { dev, ino } = fs.fstatSync(fd, { bigint: true });
    const code = `${IMPORTS}
      configureLogging({ level: 'trace', format: '${format}' });
      for (const level of ['trace', 'debug', 'info', 'warn', 'fatal']) getLogger()[level]('${message}');
      getLogger().error({ err: { stack: 'one\\ntwo' } });`;
    const env = { JOURNAL_STREAM: `${dev}:${isJournal ? ino : ino + 1n}` };
    await startProgram(code, { env, stdio: ['ignore', fd, 'inherit'] }).ended;
    fs.closeSync(fd);
    return fs.readFileSync(path, 'utf8').trimEnd().split('\n');
  }
  const startsOf = (lines) => lines.map((line) => line.slice(0, 4)).join(' ');

  test('when stdout is the journal, on each line', async () => {
    expect(startsOf(await linesWith('json', true))).toBe('<7>{ <7>{ <6>{ <4>{ <2>{ <3>{');
    expect(startsOf((await linesWith('text', true)).slice(-3))).toBe('<3>2 <3>\t <3>\t');
  });

  test.for(['', 'x', 'xx', 'xxx'])(
    'in each part of a line that it would cut (%j)',
    async (shift) => {
      const message = shift + '😀'.repeat(25_000);
      const parts = (await linesWith('json', true, message)).filter((line) =>
        line.startsWith('<4>'),
      );
      expect(parts.map((part) => Buffer.byteLength(part) < 48 * 1024)).toEqual([true, true, true]);
      expect(JSON.parse(parts.map((part) => part.slice(3)).join('')).msg === message).toBe(true);
    },
  );

  test('and not when only the variable says so', async () => {
    expect(startsOf(await linesWith('json', false))).toMatch(/^({"le ?){6}$/);
  });
});
