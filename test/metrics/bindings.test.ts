import { join } from 'node:path';
import { expect, test } from 'vitest';
import { projectRoot, runProgram } from '../support/programs.js';
import { scratch } from '../support/scratch.js';

const ADDON = JSON.stringify(
  process.env.KEELSON_ADDON ?? join(projectRoot, 'build', 'Release', 'keelson.node'),
);

/** Runs `code` in a process that has a raw `store`, with `cells` as its log and one collector. */
async function withRawStore(code) {
  const { status, stdout, stderr } = await runProgram(
    `
    import { createRequire } from 'node:module';
    const api = createRequire(import.meta.url)(${ADDON}).connect((code) => new Error(code), () => {});
    const cells = new Float64Array(new SharedArrayBuffer(256));
    const [store] = api.createMetrics(new Uint8Array(cells.buffer), 8, '{}');
    for (const level of [0, 1, 2]) api.internMetricName(store, level, 0, 'name');
    api.proposeMetricShape(store, 0, 1, new Uint8Array());
    api.addMetricPage(store, new Uint8Array(new SharedArrayBuffer(64)));
    api.bindMetric(store, 0, 'name', 0, -1, 8, false);
    const print = () => console.log(api.loadCollector(store, 0, false).join(' '));
    ${code}`,
    { cwd: scratch() },
  );
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  return stdout.trimEnd().split('\n');
}

test('an update counts once both cells have arrived, in whatever order they do', async () => {
  const lines = await withRawStore(`
    for (const [cell, content] of [[0, 0], [1, 5], [4, 0], [5, 9], [3, 7], [2, 0], [6, 0]]) {
      cells[cell] = content;
      print();
    }`);
  const [none, one, three] = ['0 0 Infinity -Infinity', '1 5 5 5', '3 21 5 9'];
  expect(lines).toEqual([none, one, one, one, one, three, three]);
});

test('nonsense in a log is skipped', async () => {
  const lines = await withRawStore(`
    cells.set([-1, 1, 2, 1, 1e300, 1, Infinity, 1, -Infinity, 1, 0, Infinity, 0, -Infinity, 0, 4]);
    print();`);
  expect(lines).toEqual(['1 4 4 4']);
});

test('no arguments crash the bindings', async () => {
  const [summary] = await withRawStore(`
    const shared = () => new SharedArrayBuffer(64);
    const values = [
      0, 0, 0, 1, 1, 2, 3, 7, -1, 0.5, 2 ** 31, 2 ** 32, NaN, Infinity, true, false, undefined, null,
      '', 'name', {}, [], new Uint8Array(0), new Uint8Array(24).fill(255), new Int32Array([0]),
      new Int32Array([0, -1]), new Int32Array(shared()), new Uint8Array(shared()),
      new Uint8Array(shared(), 1), new Uint8Array(shared(), 8, 9), new Uint8Array(cells.buffer),
    ];
    const names = Object.keys(api).filter((name) => /Metric|^metric|Collector|Gauge|Cluster/.test(name));
    let seed = 8;
    const pick = (from) => from[(seed = (seed * 48271) % 2147483647) % from.length];
    const answered = new Set();
    for (let round = 0; round < 20000; round++) {
      const name = pick(names);
      const plausible = pick([values, [0, 1, 2, 3], [0, 0, 0, 1, true, 'name', new Uint8Array(8)]]);
      const rest = Array.from({ length: 6 }, () => pick(pick([values, plausible, plausible])));
      cells[round % cells.length] = pick(values.slice(0, 14));
      try {
        api[name](pick([store, store, pick(values)]), ...rest);
        answered.add(name);
      } catch (error) {
        if (!(error instanceof Error)) throw error;
      }
    }
    console.log(JSON.stringify([names.length, answered.size]));`);
  const [functions, answered] = JSON.parse(summary);
  expect(functions).toBe(25);
  expect(answered).toBeGreaterThan(12);
});
