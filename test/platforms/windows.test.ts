// What Wine forgives and Windows does not, with the failures put in by test/native/win32_faults.cpp.
import fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { WINDOWS_FAULTS } from '../support/faults.js';
import { hasNoOtherDevice, otherDevice } from '../support/files.js';
import { startProgram } from '../support/programs.js';
import { scratch } from '../support/scratch.js';
import { isWindows, startHelper } from '../support/signals.js';

const start = (faults, code, cwd) =>
  startProgram(
    `import fs from 'node:fs';
    import { FdStreamBuf, FilesystemUtil as Files, onShutdown } from 'keelson';
    ${WINDOWS_FAULTS} ${code}`,
    { cwd, env: { KEELSON_TEST_FAULTS: faults } },
  );

async function linesOf(...args) {
  const { status, stdout, stderr } = await start(...args).ended;
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  return stdout.split(/\r?\n/).slice(0, -1);
}

describe.skipIf(!isWindows)('on Windows', () => {
  test.skipIf(hasNoOtherDevice).each([
    ['on-ntfs', ["a file's list is copied", "a directory's list is copied"]],
    ['on-fat', ['a list is inherited', 'a list is inherited']],
  ])('a tree that moves from %s gets its access lists', async (name, expected) => {
    const target = JSON.stringify(join(scratch({}, otherDevice), 'tree'));
    const lines = await linesOf(
      'trace',
      `Files.move('${name}', ${target});`,
      scratch({ [`${name}/a`]: 'text' }),
    );
    expect(lines.filter((line) => line.includes('list'))).toEqual(expected);
  });

  test.each([
    ['trace inheriting', ["a file's list is copied", 'it goes on inheriting']],
    ['trace', ["a file's list is copied"]],
  ])('a replaced file inherits from its folder if it did before (%s)', async (faults, expected) => {
    const lines = await linesOf(
      faults,
      "Files.writeFileAtomic('a', 'new');",
      scratch({ a: 'old' }),
    );
    expect(lines.filter((line) => line !== 'sleep')).toEqual(expected);
  });

  test('a share that knows neither our accounts nor file ids can be written and listed', async () => {
    const code = `Files.writeFileAtomic('a', 'new', { private: true });
      Files.createPrivateDirectory('b');
      Files.copy('a', 'b/c');
      console.log(Files.findMatchingPaths('**').join(), fs.readFileSync('b/c', 'utf8'));`;
    expect(await linesOf('share', code, scratch({ a: 'old' }))).toEqual(['a,b,b/c new']);
  });

  test.each([
    ['on-ntfs', 0],
    ['on-fat', 3],
  ])('what is to be private %s gives %d warnings', async (name, count) => {
    const code = `process.emitWarning = (_, { code }) => console.log(code);
      Files.writeFileAtomic('${name}/a', 'new', { private: true });
      Files.createPrivateDirectory('${name}/b');
      Files.close(Files.createTemporaryFile('${name}/c').fd);`;
    expect(await linesOf('trace', code, scratch({ [`${name}/`]: '' }))).toEqual(
      Array(count).fill('ERR_KEELSON_METADATA_LOST'),
    );
  });

  test('a file that nobody may open exists, and has a size', async () => {
    const code = `console.log(Files.exists('pagefile.sys'), Files.isRegularFile('pagefile.sys'), Files.getFileSize('pagefile.sys'));`;
    expect(await linesOf('pagefile', code, scratch({ 'pagefile.sys': 'abc' }))).toEqual([
      'true true 3',
    ]);
  });

  test('a large file is read without a view, which would forbid its truncation', async () => {
    const code = `let count = 0;
      for (const _ of new FdStreamBuf(fs.openSync('large')).lines()) count++;
      console.log(count);`;
    expect(
      await linesOf('trace', code, scratch({ large: `${'x'.repeat(99)}\n`.repeat(400_000) })),
    ).toEqual(['400000']);
  });

  test.each(['lines', 'linesAsync'])('%s waits for a pipe without sleeping', async (method) => {
    const { child, printed, ended } = start(
      'trace',
      `for await (const line of new FdStreamBuf(0).${method}()) fs.writeSync(1, line + ';');`,
    );
    for (let n = 0; n < 20; n++) {
      child.stdin.write(`${n}\n`);
      await printed(`${n};`);
    }
    child.stdin.end();
    expect(await ended).toMatchObject({ status: 0, stdout: expect.stringMatching(/^[\d;]+$/) });
  });

  test.each(['read', 'readWrite'])(
    'a fault in a %s region gives zeros from its page on, and no sooner',
    async (access) => {
      const cwd = scratch({ data: Buffer.alloc(400 * 1024, 7) });
      const code = `const region = Files.map(fs.openSync('data', 'r+'), { access: '${access}' });
      const { bytes } = region;
      bytes[1] = 8;
      const fault = 200 * 1024;
      console.log([fault, 0, 1, fault - 1, fault + 1, bytes.length - 1].map((at) => bytes[at]).join(), region.faulted);
      bytes[2] = 9;
      region.unmap();`;
      expect(await linesOf('badpage', code, cwd)).toEqual(['0,7,8,7,0,0 true']);
      expect([...fs.readFileSync(join(cwd, 'data')).subarray(0, 3)]).toEqual(
        access === 'read' ? [7, 7, 7] : [7, 8, 9],
      );
    },
  );

  test('a process in session 0 hears of a shutdown', async () => {
    const { child, printed, ended } = start(
      'session0',
      `const timer = setInterval(() => {}, 1000);
      onShutdown(() => { console.log('cleaned up'); clearInterval(timer); });
      console.log('ready');`,
    );
    await printed('ready');
    await startHelper('session', child.pid, 0);
    expect(await ended).toMatchObject({ status: 0, stdout: 'ready\ncleaned up\n' });
  });
});
