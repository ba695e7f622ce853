// The cumulative values of all processes that share a manager's name.
import { native } from '../../core/addon.js';
import { systemError } from '../../core/system-error.js';
import { decodeLabels, type SeriesLabels } from '../definitions/labels.js';
import type { MetricId } from '../storage/metric-id.js';
import { type MetricGroup, type MetricRecord, makeRecord } from '../storage/record.js';
import { MetricRegistry } from '../storage/registry.js';
import { Store } from '../storage/store.js';

const [DESCRIPTION, TOTALS] = [0, 1];
const KINDS = [undefined, 'summary', 'gauge', 'histogram'];
const MOST_METRICS = 2 ** 24;
const ATTEMPTS = 5;

const damage = (): Error => systemError('EIO', 'read', '', '', 'the shared state is damaged');

interface ClusterSeries {
  /** Of the metric and its shape. */
  readonly key: string;
  readonly labels: SeriesLabels | undefined;
}

interface Level {
  readonly pid: number;
  readonly value: number;
  /** 0 if the process has never changed it. */
  readonly stamp: number;
}

/** A `pid` of the program's own is renamed as Prometheus would, so that its series stay apart. */
function withProcess(labels: SeriesLabels | undefined, pid: string): SeriesLabels {
  const own = labels?.pid ?? pid;
  return Object.freeze({ ...labels, ...(own !== pid && { exported_pid: own }), pid });
}

function combine(
  id: MetricId,
  labels: SeriesLabels | undefined,
  levels: Level[],
  aggregator: string,
): MetricRecord[] {
  if (aggregator === 'each') {
    return levels.map(({ pid, value }) =>
      makeRecord({ id, labels: withProcess(labels, `${pid}`) }, 1, value),
    );
  }
  const changed = levels.filter(({ stamp }) => stamp > 0).sort((a, b) => a.stamp - b.stamp);
  const values = changed.map(({ value }) => value);
  let level = values.at(-1) ?? 0;
  if (aggregator === 'sum')
    level = values.reduce((sum, value) => (Number.isFinite(sum) ? sum + value : sum), 0);
  if (aggregator === 'min') level = Math.min(level, ...values);
  if (aggregator === 'max') level = Math.max(level, ...values);
  return [makeRecord({ id, labels }, 1, level)];
}

function totalsOf(
  id: MetricId,
  labels: SeriesLabels | undefined,
  values: Float64Array,
): MetricRecord {
  const [count = 0, total = 0, min, max] = values;
  if (values.length <= 4) return makeRecord({ id, labels }, count, total, min, max);
  // An observation may be under way, and the count must agree with the buckets.
  const buckets = Array.from(values.subarray(4));
  return makeRecord(
    { id, labels },
    buckets.reduce((sum, each) => sum + each),
    total,
    min,
    max,
    buckets,
  );
}

export class ClusterReader {
  readonly #store: Store;
  readonly #registry: MetricRegistry;
  /** Metrics that only other processes have made. They must not settle what this one may make. */
  #foreign: MetricRegistry | undefined;
  /** Those of the last reading, so that a series keeps its `labels` object. */
  #series = new Map<string, ClusterSeries>();

  constructor(store: Store, registry: MetricRegistry) {
    this.#store = store;
    this.#registry = registry;
  }

  /** A group for each of `own`, and for each category of another process that `isWanted`. */
  read(own: readonly string[], isWanted: (category: string) => boolean): MetricGroup[] {
    const [byMetric, founding] = this.#readWhole();
    const byCategory = new Map(own.map((name): [string, MetricRecord[]] => [name, []]));
    for (const [id, records] of byMetric) {
      const { name } = id.category;
      if (!byCategory.has(name) && isWanted(name) && this.#registry.getCategory(name).enabled())
        byCategory.set(name, []);
      const all = byCategory.get(name);
      for (const record of records) all?.push(record);
    }
    const elapsedTime = Math.max(Date.now() - founding, 0);
    return Array.from(byCategory, ([category, records]) => ({
      category,
      elapsedTime,
      records,
    })).sort((a, b) => (a.category < b.category ? -1 : 1));
  }

  /** A description can be missed while its process replaces it, but hardly again and again. */
  #readWhole(): [records: Map<MetricId, MetricRecord[]>, founding: number] {
    for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
      const [texts, numbers] = native().collectCluster(this.#store.id);
      this.#store.reportLosses();
      const records = this.#decode(texts, numbers);
      if (records) return [records, numbers[0] ?? Date.now()];
    }
    throw damage();
  }

  /** `undefined` if a series has no description. */
  #decode(texts: string, numbers: Float64Array): Map<MetricId, MetricRecord[]> | undefined {
    const descriptions = new Map<string, [text: string, buckets: Float64Array]>();
    const totals: [ClusterSeries, Float64Array][] = [];
    const gauges = new Map<ClusterSeries, Level[]>();
    const seen = new Map<string, ClusterSeries>();
    let at = 1;
    for (const text of texts.split('\n').slice(0, -1)) {
      const [kind, pid = 0, length = 0] = [numbers[at], numbers[at + 1], numbers[at + 2]];
      const values = numbers.subarray(at + 3, at + 3 + length);
      at += 3 + length;
      if (kind === DESCRIPTION) {
        const key = text.slice(0, text.lastIndexOf('\t'));
        if (!descriptions.has(key)) descriptions.set(key, [text, values]);
        continue;
      }
      const series = seen.get(text) ?? this.#series.get(text) ?? this.#parse(text);
      seen.set(text, series);
      if (kind === TOTALS) totals.push([series, values]);
      else
        gauges.set(series, [
          ...(gauges.get(series) ?? []),
          { pid, value: values[0] ?? 0, stamp: values[1] ?? 0 },
        ]);
    }
    this.#series = seen;
    const inUse = new Set<string>();
    for (const { key } of seen.values()) inUse.add(key);
    // A description outlasts its series, and must then not stand in the way of another.
    const ids = new Map<string, MetricId | undefined>();
    for (const [key, [text, buckets]] of descriptions)
      if (inUse.has(key)) ids.set(key, this.#idFor(text, [...buckets]));
    if (ids.size < inUse.size) return undefined;

    const records = new Map<MetricId, MetricRecord[]>();
    for (const id of ids.values()) if (id) records.set(id, []);
    for (const [{ key, labels }, values] of totals) {
      const id = ids.get(key);
      if (id) records.get(id)?.push(totalsOf(id, labels, values));
    }
    const aggregators = new Map(Array.from(records.keys(), (id) => [id, id.aggregator]));
    for (const [{ key, labels }, levels] of gauges) {
      const id = ids.get(key);
      if (id) records.get(id)?.push(...combine(id, labels, levels, aggregators.get(id) ?? 'sum'));
    }
    return records;
  }

  #parse(text: string): ClusterSeries {
    const end = text.lastIndexOf('\t');
    return { key: text.slice(0, end), labels: decodeLabels(text.slice(end + 1)) };
  }

  /** `undefined` if the metric is something else here, or in a process that was read earlier. */
  #idFor(description: string, buckets: number[]): MetricId | undefined {
    const [category = '', name = '', shape = '', attributes = ''] = description.split('\t');
    const names = [JSON.parse(category), JSON.parse(name)] as [string, string];
    const kind = Number(shape[0]);
    if (KINDS[kind] === undefined) throw damage();
    const fits = (each: MetricId): boolean =>
      each.shape().kind === KINDS[kind] &&
      `${each.shape().buckets}` === `${buckets}` &&
      each.isCounter === shape.endsWith('c');
    let id = this.#registry.findId(...names);
    if (id?.shape().kind === undefined) {
      const settings = { maxSeries: MOST_METRICS, isForeign: true };
      this.#foreign ??= new MetricRegistry(
        Store.create(settings, undefined, this.#store.supervisor),
      );
      id = this.#foreign.getId(...names);
      if (id.shape().kind === undefined || fits(id))
        id.adopt(kind, buckets, JSON.parse(attributes));
    }
    if (fits(id)) return id;
    id.reportOnce(
      'ERR_KEELSON_METRIC_CONFLICT',
      'has another kind or other buckets in some process, whose values are left out',
    );
    return undefined;
  }
}
