// Running a trivial command, and what a tree costs while it does nothing.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { execa } from 'execa';
import { run, runSync, spawnTree } from 'keelson/process';
import { compare, report, scale, versioned } from '../harness.js';

const [program, ...args] =
  process.platform === 'win32' ? ['cmd.exe', '/d', '/c', 'echo', 'hello'] : ['echo', 'hello'];
// Every contender captures both outputs, and has no stdin, as is `run`'s default.
const stdio = ['ignore', 'pipe', 'pipe'];

async function withSpawn() {
  const child = spawn(program, args, { stdio });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name].setEncoding('utf8').on('data', (text) => {
      output[name] += text;
    });
  }
  await once(child, 'close');
  return output;
}

function compareRuns(name, operations, ours, peers, target) {
  const repeated = (runOnce) => async () => {
    let output = '';
    for (let count = 0; count < operations; count++) output += (await runOnce()).stdout;
    return output;
  };
  return compare({
    name,
    ours: repeated(ours),
    peers: Object.fromEntries(
      Object.entries(peers).map(([label, each]) => [label, repeated(each)]),
    ),
    operations,
    target,
    rounds: 15,
  });
}

async function compareWithBoth(name, operations) {
  const withRun = () => run(program, args);
  const withExeca = () => execa(program, args, { stdio, stripFinalNewline: false });
  await compareRuns(name, operations, withRun, { '`child_process.spawn`': withSpawn }, 1 / 1.3);
  await compareRuns(name, operations, withRun, { [versioned('execa')]: withExeca }, 1);
}

/** The keeper is the parent of the command, and its other child is its witness. */
async function measureIdleTree() {
  const read = (pid, name) => readFileSync(`/proc/${pid}/${name}`, 'utf8');
  const field = (pid, name, label) =>
    Number(new RegExp(`^${label}:\\s*(\\d+)`, 'm').exec(read(pid, name))[1]);
  const tree = spawnTree('sleep', ['60']);
  const keeper = field(tree.pid, 'status', 'PPid');
  const children = read(keeper, `task/${keeper}/children`).trim().split(' ').map(Number);
  const helpers = [keeper, ...children.filter((pid) => pid !== tree.pid)];
  const total = (measure) => helpers.reduce((sum, pid) => sum + measure(pid), 0);
  const nanosecondsRun = () => total((pid) => Number.parseInt(read(pid, 'schedstat'), 10));
  await sleep(100);
  const before = nanosecondsRun();
  await sleep(3000);
  const used = nanosecondsRun() - before;
  const megabytes = total((pid) => field(pid, 'smaps_rollup', 'Rss')) / 1000;
  await tree.stop();
  report({
    name: 'An idle tree: processor time in 3 s',
    figure: `${used} ns`,
    goal: 'none',
    met: used === 0,
  });
  report({
    name: 'An idle tree: resident memory beyond its command',
    figure: `${megabytes.toFixed(2)} MB`,
    goal: 'under 2 MB',
    met: megabytes < 2,
  });
}

await compareWithBoth('`run` of `echo`', 50 * scale);
await compareRuns('`runSync` of `echo`', 50 * scale, () => runSync(program, args), {
  '`child_process.spawnSync`': () => spawnSync(program, args, { stdio, encoding: 'utf8' }),
});
if (process.platform === 'linux') await measureIdleTree();

const heap = [];
while (process.memoryUsage().heapUsed < 2 ** 30)
  heap.push(Array(1_000_000).fill(heap.length + 0.5));
await compareWithBoth('`run` of `echo`, with a heap of 1 GB', 10 * scale);
heap.length = 0;
