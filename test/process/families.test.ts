// Random families of processes, ended in each way at random moments. `npm run test:trees` is the
// long form, and KEELSON_TEST_SEED picks other families.
import { once } from 'node:events';
import fs from 'node:fs';
import { devNull } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { StopSource } from 'keelson';
import { run, runSync, spawnTree } from 'keelson/process';
import { expect, test } from 'vitest';
import { compiled } from '../support/compiled.js';
import { isLongRun, isShortRun } from '../support/lengths.js';
import { projectRoot, startProgram, startWorker } from '../support/programs.js';
import { seededIntegers } from '../support/random.js';
import { scratch } from '../support/scratch.js';
import { isWindows } from '../support/signals.js';
import { isLinux, ownChildren, procFile, REQUEST, until } from './support.js';

const SEED = Number(process.env.KEELSON_TEST_SEED ?? 1);
/** About the milliseconds in which a family is complete. */
const GROWTH = isWindows ? 300 : 40;

const familyProgram = () =>
  isWindows ? join(projectRoot, 'build', 'Release', 'win32-family.exe') : compiled('posix_family');

/** Whether the family that writes to `log` has a living member, or on Linux its keeper. */
function hasSurvivor(log) {
  const namesLog = (id) => ['cmdline', 'environ'].some((name) => procFile(id, name).includes(log));
  if (isLinux) return fs.readdirSync('/proc').some(namesLog);
  try {
    if (fs.existsSync(log)) fs.renameSync(log, `${log}.ended`);
    return false;
  } catch {
    return true;
  }
}

const ownerCode = ({ call }, then = '') => `
  import { spawnTree } from 'keelson/process';
  spawnTree(...${JSON.stringify(call)});
  ${then}`;

async function endOwner(family, end, options) {
  const { child, printed } = startProgram(
    ownerCode(family, "console.log('up'); process.stdin.on('data', (code) => eval(String(code)));"),
    options,
  );
  await printed('up');
  await sleep(family.moment);
  end(child);
  await once(child, 'close');
}

async function terminateWorker({ moment }, code) {
  const { worker, message } = startWorker(code);
  await message();
  await sleep(moment);
  await worker.terminate();
}

const ends = (promise) =>
  promise.catch((error) => expect(error.code ?? error).toMatch(/^ETIMEDOUT|^over/));

/** When one of these has returned, the family must be gone. */
const WAYS_THAT_WAIT = {
  async stop({ call, moment }) {
    const tree = spawnTree(...call);
    await sleep(moment);
    await tree.stop();
  },
  timeout: ({ call: [program, args, options], moment }) =>
    ends(run(program, args, { ...options, timeout: moment + 1 })),
  'timeout of runSync': ({ call: [program, args, options], moment }) =>
    ends((async () => runSync(program, args, { ...options, timeout: moment + 1 }))()),
  abort({ call: [program, args, options], moment }) {
    const controller = new AbortController();
    setTimeout(() => controller.abort('over'), moment);
    return ends(run(program, args, { ...options, signal: controller.signal }));
  },
  token({ call: [program, args, options], moment }) {
    const source = new StopSource();
    setTimeout(() => source.requestStop(), moment);
    return spawnTree(program, args, { ...options, signal: source.getToken() }).ended;
  },
  "the command's end": ({ call: [program, args, options], moment }) =>
    run(program, args.with(2, `${moment}`), options),
};

/** After one of these the keeper goes on by itself. */
const WAYS_THAT_LEAVE = {
  'a killed owner': (family) => endOwner(family, (child) => child.kill('SIGKILL')),
  'an owner that exits': (family) => endOwner(family, (child) => child.stdin.end('process.exit()')),
  'an owner that throws': (family) => endOwner(family, (child) => child.stdin.end('throw 1')),
  'a terminated worker': (family) =>
    terminateWorker(family, ownerCode(family, 'parentPort.postMessage(0);')),
  'a worker terminated in runSync': (family) =>
    terminateWorker(
      family,
      `import { runSync } from 'keelson/process';
      parentPort.postMessage(0);
      runSync(...${JSON.stringify(family.call)});`,
    ),
  ...(isLinux && {
    'a killed process group': (family) =>
      endOwner(family, (child) => process.kill(-child.pid, 'SIGKILL'), { detached: true }),
  }),
};

const WAYS = Object.entries({ ...WAYS_THAT_WAIT, ...WAYS_THAT_LEAVE });
const TREES = isLongRun ? 1000 : WAYS.length * (isShortRun ? 2 : 4);

/** On Windows, the numbers of the next few descriptors show which are taken. */
function openDescriptors() {
  if (isLinux) return fs.readdirSync('/proc/self/fd').length;
  const next = Array.from({ length: 20 }, () => fs.openSync(devNull));
  for (const fd of next) fs.closeSync(fd);
  return next.at(-1);
}

// macOS has a weaker promise, which systems.test.ts covers.
test.runIf(isLinux || isWindows)(
  `${TREES} families leave no survivor, zombie or descriptor, and a bystander is not hit`,
  async () => {
    const random = seededIntegers(SEED);
    const folder = scratch();
    const program = familyProgram();
    const bystander = startProgram(
      `process.on('${REQUEST}', () => console.log('hit')); console.log('up'); process.stdin.resume();`,
    );
    await bystander.printed('up');
    // What Node and the addon open at their first use, and keep.
    await run(program, [join(folder, 'first'), '1', '0'], { gracePeriod: 0 });
    await startWorker('').ended;
    const before = openDescriptors();

    for (let index = 0; index < TREES; index++) {
      const [way, end] = WAYS[index % WAYS.length];
      const log = join(folder, `${index}.log`);
      const options = { gracePeriod: random(3) * 15, env: { ...process.env, FAMILY: log } };
      const call = [program, [log, `${random(2 ** 31)}`, '-1'], options];
      await end({ call, moment: random(GROWTH) });
      const isGone = () => !hasSurvivor(log);
      expect(
        way in WAYS_THAT_LEAVE ? await until(isGone).catch(isGone) : isGone(),
        `the end of family ${index}, after ${way}`,
      ).toBe(true);
      if (!isLinux) continue;
      // A keeper that was left to itself is collected a moment after its end.
      if (way in WAYS_THAT_LEAVE) await until(() => ownChildren().length === 1).catch(() => {});
      const members = fs.existsSync(log) ? fs.readFileSync(log, 'utf8').split('\n') : [];
      expect(
        [ownChildren(), members.filter((id) => id && procFile(id, 'comm').includes('family'))],
        `zombies of family ${index}, after ${way}`,
      ).toEqual([[`${bystander.child.pid}`], []]);
    }

    await until(() => openDescriptors() <= before).catch(() => {});
    expect(openDescriptors()).toBeLessThanOrEqual(before);
    const listLogs = () => fs.readdirSync(folder).map((name) => join(folder, name));
    // On Windows a member that is still starting does not hold its log yet, so look again.
    const held = () =>
      listLogs().filter((log) => isWindows && log.endsWith('.log') && hasSurvivor(log));
    await until(() => held().length === 0).catch(() => {});
    expect(held()).toEqual([]);
    const logs = listLogs();
    const members = logs.map((log) => fs.readFileSync(log, 'utf8').split('\n').length - 1);
    expect(members.reduce((sum, each) => sum + each)).toBeGreaterThan(TREES);
    bystander.child.stdin.end();
    expect(await bystander.ended).toMatchObject({ status: 0, stdout: 'up\n' });
  },
  TREES * 10_000,
);
