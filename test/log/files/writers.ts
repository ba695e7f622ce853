// Processes that write one log, and that a test steps through their work.
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { FilesystemUtil } from 'keelson';
import { expect } from 'vitest';
import { startProgram } from '../../support/programs.js';
import { IMPORTS, readLog } from '../support.js';

/** A process that has opened `app.log` as `file`, and evaluates what it is asked to. */
export async function startWriter(cwd, options = {}) {
  const program = startProgram(
    `${IMPORTS}
    import { writeSync } from 'node:fs';
    import { createInterface } from 'node:readline';
    const faults = [];
    const onError = ({ code }) => faults.push(code);
    const file = configureLogging({ file: 'app.log', onError, ...${JSON.stringify(options)} }).findObserver('file');
    const log = getLogger();
    let next = 0;
    const write = (count, text = '') => {
      for (const end = next + count; next < end; next++) log.info({ n: next }, text);
    };
    console.log('open');
    let asked = 0;
    for await (const line of createInterface(process.stdin)) {
      console.log('answer', ++asked, JSON.stringify((await eval(line)) ?? null));
    }`,
    { cwd },
  );
  await program.printed('open');
  const { child, ended, printed } = program;
  let asked = 0;
  return {
    ...program,
    async ask(code) {
      const answer = new RegExp(`answer ${++asked} (.*)\n`);
      child.stdin.write(`${code}\n`);
      return JSON.parse(answer.exec(await printed(answer))[1]);
    },
    async end() {
      child.stdin.end();
      expect(await ended).toMatchObject({ status: 0, stderr: '' });
    },
    async kill() {
      child.kill('SIGKILL');
      await ended;
    },
  };
}

export const numbersOf = ({ child }, cwd) =>
  readLog(join(cwd, 'app.log'))
    .filter(({ pid }) => pid === child.pid)
    .map(({ n }) => n);

/** Nothing announces what another process does to a file. */
export async function until(isMet) {
  while (!isMet()) await setTimeout(5);
}

/** Keeps all writers from the log while `action` runs, so that records stay in their journals. */
export async function withTheTurn(cwd, action) {
  const fd = FilesystemUtil.open(join(cwd, 'app.log.writers'), 'open', 'readWrite');
  try {
    FilesystemUtil.lock(fd);
    return await action();
  } finally {
    FilesystemUtil.close(fd);
  }
}
