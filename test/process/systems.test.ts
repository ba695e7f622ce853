// Process trees where Linux gives less than usual.
import fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { hasProgram } from '../service/support.js';
import { compiled } from '../support/compiled.js';
import { moduleFile, projectRoot, startCommand, startProgram } from '../support/programs.js';
import { copyBinaries, isLinux } from './support.js';

/** Stops a tree of five, and prints its status and how many of its processes are left. */
const STOP_FIVE = `
  import { once } from 'node:events';
  import { createInterface } from 'node:readline';
  import { runSync, spawnTree } from 'keelson/process';
  runSync('true'); // Loads the addon, before any rights are given up.
  if (process.env.BECOME) process.setuid(Number(process.env.BECOME));
  const member = (setUp) => \`sh -c '\${setUp} echo $$; exec sleep 100' &\`;
  const script = [member(''), 'setsid ' + member(''), 'env -i ' + member(''), member('trap "" TERM;')];
  const tree = spawnTree('sh', ['-c', script.join(' ') + ' echo $$; wait'], { gracePeriod: 50, cwd: '/' });
  const ids = [];
  for await (const id of createInterface({ input: tree.stdout })) if (ids.push(Number(id)) === 5) break;
  const { signal } = await tree.stop();
  // Each of them has the pipe open for as long as it lives.
  if (!tree.stdout.closed) await once(tree.stdout.resume(), 'close');
  console.log(process.pid === 1, ids.includes(tree.pid), signal);`;

const outputOf = async (program, ...args) => {
  const { stdout, stderr } = await startCommand(program, args).ended;
  return stdout + stderr;
};

const UNSHARE = ['--map-root-user', '--pid', '--mount', '--kill-child'];

describe.runIf(hasProgram('unshare', [...UNSHARE, '--mount-proc', 'true']))('as process 1', () => {
  test.each([
    ['its own', ['--mount-proc']],
    ['that of an outer namespace', []],
  ])('a stop ends a tree where /proc is %s', async (_, flags) => {
    expect(
      await outputOf('unshare', ...UNSHARE, ...flags, process.execPath, moduleFile(STOP_FIVE)),
    ).toBe('true true SIGTERM\n');
  });

  test('orphans never reach it, so it has no zombies', async () => {
    const code = `import fs from 'node:fs'; import { run } from 'keelson/process';
      await run('sh', ['-c', '(true &); (sleep 100 &); true &']);
      console.log(fs.readdirSync('/proc').filter(Number));`;
    expect(
      await outputOf('unshare', ...UNSHARE, '--mount-proc', process.execPath, moduleFile(code)),
    ).toBe("[ '1' ]\n");
  });

  // The sanitizers' own runtime needs /proc.
  test.skipIf(process.env.ASAN_OPTIONS)('without /proc nothing is started', async () => {
    const code = `import { runSync } from 'keelson/process';
      runSync('mount', ['-t', 'tmpfs', 'none', '/proc']);
      try { runSync('echo', ['ran'], { stdio: 'inherit' }); } catch (error) { console.log(error.message); }`;
    expect(await outputOf('unshare', ...UNSHARE, process.execPath, moduleFile(code))).toMatch(
      /^ENOTSUP: .*without \/proc/,
    );
  });
});

describe.runIf(isLinux)('where orphans cannot be adopted, as on macOS', () => {
  const outputThere = (...args) =>
    outputOf(compiled('restricted'), 'old', process.execPath, ...args);

  test('a stop ends what still descends from the command', async () => {
    expect(await outputThere(moduleFile(STOP_FIVE))).toBe('false true SIGTERM\n');
  });

  test('an orphan is ended if it was seen while its parent lived', async () => {
    const code = `import { run } from 'keelson/process';
      const script = \`(trap 'echo asked; exit' TERM; sleep 20 & wait) & sleep 2\`;
      console.log((await run('sh', ['-c', script])).stdout);`;
    expect(await outputThere(moduleFile(code))).toBe('asked\n\n');
  });

  test('the doctor says so', async () => {
    expect(await outputThere(join(projectRoot, 'dist', 'bin.js'), 'doctor')).toMatch(
      /Process trees +yes: but an orphan can escape here/,
    );
  });
});

describe.runIf(isLinux && process.getuid() === 0)('without root', () => {
  const NOBODY = 65534;

  test('a stop ends a tree', async () => {
    const env = { ...copyBinaries().env, BECOME: `${NOBODY}` };
    expect((await startProgram(STOP_FIVE, { env }).ended).stdout).toBe('false true SIGTERM\n');
  });

  test('a process that has become root is given up and reported', async () => {
    const { folder, env } = copyBinaries();
    const sudo = join(folder, 'sudo');
    fs.copyFileSync(compiled('restricted'), sudo);
    fs.chmodSync(sudo, 0o4755);
    const { ended, output } = startProgram(
      `import { once } from 'node:events'; import { runSync, spawnTree } from 'keelson/process';
      runSync('true');
      process.setuid(${NOBODY});
      for (const script of ['exec ./sudo root', './sudo root; true']) {
        const tree = spawnTree('sh', ['-c', script], { gracePeriod: 10, stdio: ['ignore', 'pipe', 'ignore'] });
        process.stdout.write(String(await once(tree.stdout, 'data')));
        console.log(await tree.stop().then((status) => status.signal, (error) => error.code));
        tree.stdout.destroy();
      }`,
      { env, cwd: folder },
    );
    onTestFinished(() => {
      for (const [, pid] of output.stdout.matchAll(/root (\d+)/g)) process.kill(Number(pid));
    });
    const { stdout, stderr } = await ended;
    expect(stdout).toMatch(/^root \d+\nEPERM\nroot \d+\nSIGTERM\n$/);
    expect(stderr).toMatch(/ERR_KEELSON_TREE_ESCAPED.*cannot be ended: sh -c ".\/sudo root; true"/);
  });
});
