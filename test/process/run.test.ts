import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { pathToFileURL } from 'node:url';
import { StopSource } from 'keelson';
import { run, runSync, spawnTree } from 'keelson/process';
import { describe, expect, test } from 'vitest';
import { thrownBy } from '../support/errors.js';
import { runProgram, startProgram } from '../support/programs.js';
import { scratch } from '../support/scratch.js';
import { isWindows, sendExitSignal } from '../support/signals.js';
import {
  copyBinaries,
  FOR_EVER,
  isLinux,
  node,
  ownChildren,
  REQUEST,
  STAY,
  sh,
} from './support.js';

const failureOf = (promise) =>
  promise.then(
    () => expect.unreachable(),
    (error) => error,
  );

describe.each([
  ['run', run],
  ['runSync', async (...args) => runSync(...args)],
])('%s', (_, run) => {
  test('gives the command its arguments, folder, environment and input, and returns its text', async () => {
    const words = ['a b', '', '"x" \\"y\\', '%PATH% $HOME & ^ | ;', 'line\nbreak', '記録 😀', '-e'];
    const cwd = scratch();
    const input = 'é😀\n'.repeat(100_000);
    const code = `const { ONE, LEFT_OUT } = process.env;
      console.error(JSON.stringify([process.argv.slice(1), process.cwd(), ONE, LEFT_OUT]));
      process.stdin.pipe(process.stdout);`;
    const env = { ...process.env, ONE: 'é=1', LEFT_OUT: undefined };
    const { stdout, stderr } = await run(...node(code, ...words), {
      cwd: pathToFileURL(cwd),
      env,
      input,
    });
    expect(JSON.parse(stderr)).toEqual([words, cwd, 'é=1', null]);
    expect(stdout === input).toBe(true);
  });

  test('names the command, the status and the end of stderr in a failure', async () => {
    const code = "console.log('out');console.error('x'.repeat(5e3),'the end');process.exitCode=3";
    const error = await failureOf(run(...node(code, 'a b\nc')));
    expect(error).toMatchObject({
      code: 'ERR_KEELSON_COMMAND_FAILED',
      exitCode: 3,
      signal: null,
      stdout: 'out\n',
      stderr: `${'x'.repeat(5000)} the end\n`,
    });
    expect(error.message).toMatch(
      /^The command failed with status 3: .*node.* -e ".*" -- "a b\\nc"\n\.\.\.x{1992} the end$/,
    );
    expect(error.stack).toContain('run.test.ts');
  });

  test('tells a missing program from a missing folder', async () => {
    expect(await failureOf(run('no-such-program', { input: 'x' }))).toMatchObject({
      code: 'ENOENT',
      syscall: 'spawn',
      path: 'no-such-program',
      message: expect.stringContaining('no-such-program'),
    });
    const cwd = join(scratch(), 'gone');
    expect(await failureOf(run(process.execPath, { cwd }))).toMatchObject({
      code: 'ENOENT',
      syscall: 'chdir',
      path: cwd,
    });
  });

  test('stops a tree at its timeout', async () => {
    const error = await failureOf(run(...node(STAY), { timeout: 20.5, gracePeriod: 0 }));
    expect(error).toMatchObject({
      code: 'ETIMEDOUT',
      signal: 'SIGKILL',
      message: expect.stringContaining('timed out after 20.5 ms'),
    });
  });

  test('stops a tree at the bound of its output, and fails though the command then exits with 0', async () => {
    const code = `process.on('${REQUEST}', () => {
        fs.writeSync(1, 'y'.repeat(60_000));
        fs.writeSync(1, 'y'.repeat(60_000));
        fs.writeSync(2, 'cleaned up');
        process.exit(0);
      });
      fs.writeSync(1, 'x'.repeat(1001)); ${STAY}`;
    const error = await failureOf(run(...node(code), { maxBuffer: 1000, gracePeriod: FOR_EVER }));
    expect(error).toMatchObject({
      code: 'ERR_KEELSON_OUTPUT_TOO_LONG',
      exitCode: 0,
      stdout: 'x'.repeat(1000),
      stderr: 'cleaned up',
      message: expect.stringContaining('maxBuffer of 1000 bytes to stdout'),
    });
  });

  test('starts nothing once its signal has fired', async () => {
    const reason = new Error('enough');
    const signal = AbortSignal.abort(reason);
    expect(await failureOf(run('no-such-program', { signal }))).toBe(reason);
  });

  describe.skipIf(isWindows)('on POSIX', () => {
    test("gives the command's own signal", async () => {
      expect(await failureOf(run(...sh('kill -USR2 $$')))).toMatchObject({
        exitCode: null,
        signal: 'SIGUSR2',
        message: 'The command failed with signal SIGUSR2: sh -c "kill -USR2 $$"',
      });
    });

    test('names the program whose arguments are too long', async () => {
      await expect(run('echo', Array(50).fill('x'.repeat(200_000)))).rejects.toMatchObject({
        code: 'E2BIG',
        path: 'echo',
      });
    });

    test('has the bound for each stream', async () => {
      const script = sh('printf 1234; printf 5678 >/dev/stderr');
      for (const maxBuffer of [4, Infinity]) {
        expect(await run(...script, { maxBuffer })).toEqual({ stdout: '1234', stderr: '5678' });
      }
      await expect(run(...sh('echo 1234 >&2'), { maxBuffer: 4 })).rejects.toThrow('to stderr');
    });

    test('needs no input, and none need be read', async () => {
      expect((await run('cat', { timeout: 0 })).stdout).toBe('');
      expect((await run('head', ['-c1'], { input: Buffer.alloc(1e6, 'a') })).stdout).toBe('a');
    });

    test("looks for the program in the command's PATH, and needs the right to run it", async () => {
      const PATH = scratch({ plain: 'echo "$1"' });
      const env = { ...process.env, PATH };
      await expect(run('plain', { env })).rejects.toMatchObject({ code: 'EACCES' });
      fs.chmodSync(join(PATH, 'plain'), 0o755);
      expect((await run('plain', ['a b'], { env })).stdout).toBe('a b\n');
    });

    test('leaves a stream that is not piped to its destination', async () => {
      const path = join(scratch(), 'out');
      const file = await fs.promises.open(path, 'w');
      const result = await run(...sh('echo a; echo b >&2'), { stdio: ['ignore', file] });
      await file.close();
      expect([result, fs.readFileSync(path, 'utf8')]).toEqual([
        { stdout: '', stderr: 'b\n' },
        'a\n',
      ]);
    });
  });
});

test('run rejects with the reason of an AbortSignal or a StopToken', async () => {
  const [controller, source] = [new AbortController(), new StopSource()];
  const failures = [controller.signal, source.getToken()].map((signal) =>
    failureOf(run(...node(STAY), { signal, gracePeriod: 0 })),
  );
  controller.abort('first');
  source.requestStop('second');
  expect(await Promise.all(failures)).toEqual(['first', 'second']);
});

test('a write of no bytes is not the end of the output', async () => {
  const code = "fs.writeSync(1, ''); setTimeout(() => fs.writeSync(1, 'more'), 50)";
  expect((await run(...node(code))).stdout).toBe('more');
});

test('the exit signal stops a runSync', async () => {
  const { child, printed, ended } = startProgram(`
    import { registerExitSignal } from 'keelson';
    import { runSync } from 'keelson/process';
    const code = "process.on('${REQUEST}', () => { console.log('asked'); process.exit(); }); console.log('up'); ${STAY}";
    try {
      runSync(process.execPath, ['-e', code], { signal: registerExitSignal(), stdio: 'inherit', gracePeriod: ${FOR_EVER} });
    } catch (error) {
      console.log(error.name);
    }`);
  await printed('up');
  await sendExitSignal(child, 'SIGINT');
  expect(await ended).toMatchObject({ status: 0, stdout: 'up\nasked\nAbortError\n' });
});

// This fails when Node's private `_handle` changes.
test.runIf(isLinux)('blocking calls leave no zombie, though the event loop never turns', () => {
  runSync('true');
  thrownBy(() => runSync('no-such-program'));
  thrownBy(() => spawnTree('no-such-program'));
  expect(ownChildren()).toEqual([]);
});

test.runIf(isLinux)(
  'a command gets no descriptor and no blocked signal of the keeper',
  async () => {
    const list = sh('ls /proc/$$/fd; true');
    expect((await run(...list)).stdout).toBe(String(execFileSync(...list)));
    const { stdout } = await run('grep', ['^Sig[BI]', '/proc/self/status']);
    expect(stdout).toMatch(/^SigBlk:\s0+\nSigIgn:\s0+\n$/);
  },
);

test.each([
  ['program', [''], 'ERR_INVALID_ARG_VALUE'],
  ['program', [7], 'ERR_INVALID_ARG_TYPE'],
  ['args', ['x', 'status'], 'ERR_INVALID_ARG_TYPE'],
  ['each of args', ['x', [1]], 'ERR_INVALID_ARG_TYPE'],
  ['each of args', ['x', ['a\0b']], 'ERR_INVALID_ARG_VALUE'],
  ['each of args', ['x', ['\ud800']], 'ERR_INVALID_ARG_VALUE'],
  ['each key of options', ['x', { shell: true }], 'ERR_INVALID_ARG_VALUE'],
  ['options.cwd', ['x', { cwd: 1 }], 'ERR_INVALID_ARG_TYPE'],
  ['options.env', ['x', { env: 'A=1' }], 'ERR_INVALID_ARG_TYPE'],
  ['options.stdio', ['x', { stdio: 'ipc' }], 'ERR_INVALID_ARG_VALUE'],
  ['options.stdio', ['x', { stdio: [0, 1, 2, 3] }], 'ERR_INVALID_ARG_VALUE'],
  ['options.stdio', ['x', { stdio: 'inherit', input: '' }], 'ERR_INVALID_ARG_VALUE'],
  ['each of options.stdio', ['x', { stdio: ['ipc'] }], 'ERR_INVALID_ARG_VALUE'],
  ['each of options.stdio', ['x', { stdio: [-1] }], 'ERR_OUT_OF_RANGE'],
  ['each of options.stdio', ['x', { stdio: [new PassThrough()] }], 'ERR_INVALID_ARG_TYPE'],
  ['options.timeout', ['x', { timeout: -1 }], 'ERR_OUT_OF_RANGE'],
  ['options.gracePeriod', ['x', { gracePeriod: '1' }], 'ERR_INVALID_ARG_TYPE'],
  ['options.signal', ['x', { signal: 'SIGTERM' }], 'ERR_INVALID_ARG_TYPE'],
  ['options.input', ['x', { input: 1 }], 'ERR_INVALID_ARG_TYPE'],
  ['options.maxBuffer', ['x', { maxBuffer: 0.5 }], 'ERR_OUT_OF_RANGE'],
])('a wrong %s is refused (%#)', (name, args, code) => {
  expect(thrownBy(() => runSync(...args))).toMatchObject({
    code,
    message: expect.stringContaining(`"${name}" must`),
  });
});

describe("the keeper's file", () => {
  const TRY = `import { run } from 'keelson/process';
    console.log(await run(process.execPath, ['-p', '6 * 7']).then((result) => result.stdout, (error) => error.code + error.message));`;

  test('is named when it is missing', async () => {
    const { keeper, env } = copyBinaries();
    fs.rmSync(keeper);
    const { stdout } = await runProgram(TRY, { env });
    expect(stdout).toMatch(/^ERR_KEELSON_NO_KEEPER/);
    expect(stdout).toContain(`${keeper}, which is missing`);
  });

  test.skipIf(isWindows)('is said to have started nothing if it ends at once', async () => {
    const { keeper, env } = copyBinaries();
    fs.writeFileSync(keeper, '#!/bin/sh\nkill -INT $$');
    expect((await runProgram(TRY, { env })).stdout).toMatch(
      /^EINTR.*a signal ended keelson-keeper/,
    );
  });

  test.skipIf(isWindows)('gets its run bit back', async () => {
    const { keeper, env } = copyBinaries();
    fs.chmodSync(keeper, 0o644);
    expect((await runProgram(TRY, { env })).stdout).toBe('42\n\n');
  });
});
