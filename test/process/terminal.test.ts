// A command in the terminal: a real pseudo-terminal with a shell, or on Windows a console.
import { describe, expect, test } from 'vitest';
import { hasProgram } from '../service/support.js';
import { moduleFile, startCommand, startProgram } from '../support/programs.js';
import { isWindows, startHelper } from '../support/signals.js';
import { FOR_EVER, procFile, STAY, until } from './support.js';

/** It names each signal, and takes long enough over its end for a second one to arrive. */
const COMMAND = `for (const name of ['SIGINT', 'SIGTERM']) process.on(name, () => {
    fs.writeSync(1, 'got ' + name + '\\n');
    setTimeout(() => { fs.writeSync(1, 'cleaned up\\n'); process.exit(); }, 400);
  });
  fs.writeSync(1, 'up\\n'); ${STAY}`;

const owner = (code, { before = '', after = '', gracePeriod = FOR_EVER } = {}) => `
  import { spawnTree } from 'keelson/process';
  ${before}
  const tree = spawnTree(process.execPath, ['-e', ${JSON.stringify(code)}], { stdio: 'inherit', gracePeriod: ${gracePeriod} });
  ${after}`;

const OWNERS = [
  ['dies of it', ''],
  ['stops the tree at it', "process.on('SIGINT', () => tree.stop());"],
];

describe.runIf(hasProgram('script'))('in a terminal', () => {
  /** Types the command line that runs `code` into an interactive shell. */
  function startInShell(code) {
    const terminal = startCommand('script', ['-qc', 'exec bash --norc -i', '/dev/null'], {
      env: { HISTFILE: '' },
    });
    const type = (keys) => terminal.child.stdin.write(keys);
    type(`"${process.execPath}" "${moduleFile(code)}"\n`);
    return { ...terminal, type };
  }

  test('a command can prompt, also after Ctrl+Z and fg', async () => {
    const { type, printed } = startInShell(`import { run } from 'keelson/process';
      const script = 'echo "$$ asks" >/dev/tty; read answer </dev/tty; echo "$answer"';
      console.log('result', (await run('sh', ['-c', script])).stdout);`);
    const [, pid] = /(\d+) asks/.exec(await printed(/\d+ asks/));
    const isSuspended = () => /^State:\sT/m.test(procFile(pid, 'status'));
    type('\x1a');
    await printed('Stopped');
    await until(isSuspended);
    type('fg\n');
    await until(() => !isSuspended());
    type('yes\n');
    expect(await printed(/result.*\r/)).toContain('result yes');
  });

  test.each(OWNERS)('Ctrl+C is the only signal when the owner %s', async (_, after) => {
    const { type, printed } = startInShell(
      owner(COMMAND, { after: `${after} console.log('started');` }),
    );
    await Promise.all([printed(/up\r/), printed('started')]);
    type('\x03');
    expect((await printed('cleaned up')).match(/got \w+/g)).toEqual(['got SIGINT']);
  });

  test('a command that goes on after Ctrl+C is still asked before it is forced', async () => {
    const code = `${COMMAND} process.removeAllListeners('SIGINT').on('SIGINT', () => console.log('no'));
      console.log('stubborn');`;
    const { type, printed } = startInShell(
      owner(code, { gracePeriod: 3000, after: "console.log('started');" }),
    );
    await Promise.all([printed('stubborn'), printed('started')]);
    type('\x03');
    expect(await printed('got')).toMatch(/no\s+.*got SIGTERM/s);
  });

  test('a process that Ctrl+C does not reach is asked at once', async () => {
    const { type, printed } = startInShell(`import { spawnTree } from 'keelson/process';
      const member = \`sh -c 'trap "echo asked; exit" TERM; echo up; while :; do sleep 0.01; done'\`;
      // A shell starts what is in the background with SIGINT ignored.
      spawnTree('sh', ['-c', \`\${member} & setsid -w \${member}\`], { stdio: 'inherit', gracePeriod: ${FOR_EVER} });
      console.log('started');`);
    await Promise.all([printed(/up\r.*up\r/s), printed('started')]);
    type('\x03');
    expect((await printed(/asked.*asked/s)).match(/asked/g)).toHaveLength(2);
  });
});

describe.runIf(isWindows)('on a console that the owner shares', () => {
  const OWN_CONSOLE = { windowsHide: true };

  test('a stop asks the tree, and nobody else', async () => {
    const { child, printed, ended } = startProgram(
      owner(COMMAND, {
        before: "process.on('SIGINT', () => console.log('got it too'));",
        after: "process.stdin.resume().on('end', tree.stop);",
      }),
      OWN_CONSOLE,
    );
    await printed('up');
    child.stdin.end();
    expect((await ended).stdout).toBe('up\ngot SIGINT\ncleaned up\n');
  });

  test.each(OWNERS)('Ctrl+C is the only event when the owner %s', async (_, after) => {
    const { child, printed, ended } = startProgram(owner(COMMAND, { after }), OWN_CONSOLE);
    await printed('up');
    await startHelper('press', child.pid);
    expect((await ended).stdout).toBe('up\ngot SIGINT\ncleaned up\n');
  });
});
