import fs from 'node:fs';
import { delimiter, join } from 'node:path';
import { run } from 'keelson/process';
import { describe, expect, test } from 'vitest';
import { keelson } from '../support/command.js';
import { startWorker } from '../support/programs.js';
import { seededIntegers } from '../support/random.js';
import { scratch } from '../support/scratch.js';
import { isWindows } from '../support/signals.js';

const PRINT_ARGUMENTS = 'console.log(JSON.stringify(process.argv.slice(2)))';

test('npm runs by its name, and gets its arguments', async () => {
  const value = 'a "b" & echo ^c';
  const cwd = scratch({ 'package.json': '{}' });
  await run('npm', ['--no-update-notifier', 'pkg', 'set', `description=${value}`], { cwd });
  expect(JSON.parse(fs.readFileSync(join(cwd, 'package.json'))).description).toBe(value);
});

describe.runIf(isWindows)('a batch file', () => {
  /** A folder with a tool that hands on its arguments, as the scripts of npm's packages do. */
  function toolFolder() {
    const root = scratch({
      'a & b (x)/tool.cmd': `@"${process.execPath}" "%~dp0print.js" %*\r\n`,
      'a & b (x)/print.js': PRINT_ARGUMENTS,
      'a & b (x)/plain.bat': '@if %1==build exit /b 7\r\n',
    });
    return join(root, 'a & b (x)');
  }

  function withPath(...folders) {
    const others = Object.entries(process.env).filter(([name]) => !/^path$/i.test(name));
    return { ...Object.fromEntries(others), Path: folders.join(delimiter) };
  }

  test('gets each argument as it was given', async () => {
    const random = seededIntegers(1);
    const alphabet = ' \t"\\&|<>^()!,;=*?\'`~aé';
    const randomWord = () =>
      Array.from({ length: random(6) }, () => alphabet[random(alphabet.length)]).join('');
    const words = [
      ...['', 'a b', '"', 'a\\', 'a b\\', '\\"', '"&echo x&"', '!OS!', '^', '記録'],
      ...Array.from({ length: 150 }, randomWord),
    ];
    const env = withPath('C:\\no-such-folder', `"${toolFolder()}"`);
    expect(JSON.parse((await run('tool', words, { env })).stdout)).toEqual(words);
  });

  test.each(['%OS%', '100%', 'a\nb', 'a\rb', 'a\x1ab', 'x'.repeat(8200)])(
    'is not started with an argument that cmd.exe would change (%#)',
    async (word) => {
      await expect(run(join(toolFolder(), 'tool.CMD'), [word])).rejects.toMatchObject({
        code: 'ERR_INVALID_ARG_VALUE',
        message: expect.stringContaining('cmd'),
      });
    },
  );

  test('is found in the working directory only by a path, and gives its status', async () => {
    const cwd = toolFolder();
    await expect(run('plain', ['build'], { cwd })).rejects.toMatchObject({ code: 'ENOENT' });
    await expect(run('./plain', ['build'], { cwd })).rejects.toMatchObject({ exitCode: 7 });
  });

  test('is not run from a folder that cmd.exe would leave', async () => {
    const folder = toolFolder();
    await expect(run(join(folder, 'tool'), { cwd: `\\\\?\\${folder}` })).rejects.toThrow(
      '"options.cwd" must be on a drive',
    );
  });

  test("is found in a worker's own Path if the command's environment has none", async () => {
    const { message } = startWorker(
      `import { run } from 'keelson/process';
      parentPort.postMessage(await run('plain', ['build'], { env: {} }).catch((error) => error.exitCode));`,
      undefined,
      { env: withPath(toolFolder()) },
    );
    expect(await message()).toBe(7);
  });

  test('runs under keelson lock', async () => {
    const cwd = toolFolder();
    const { stdout } = await keelson(['lock', 'job', '--', './tool.cmd', 'a & "b"'], { cwd });
    expect(JSON.parse(stdout)).toEqual(['a & "b"']);
  });
});
