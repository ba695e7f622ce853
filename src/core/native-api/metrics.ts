import type { ResourceId } from './threads.js';

/** One thread's hold on a store, the serial that other threads open it by, and its settings. */
export type MetricsConnection = readonly [store: ResourceId, serial: number, settings: string];

/** native/core/metrics/cell_table.h has the meanings. */
export type MetricBinding = readonly [
  outcome: number,
  key: number,
  page: number,
  index: number,
  state: number,
  isEnabled: boolean,
  isDirect: boolean,
];

type Aggregate = [count: number, total: number, min: number, max: number];

/**
 * A `log` is shared memory that the thread appends its updates to. `level`, `kind`, `role` and
 * `reading` are the enumerations of native/core/metrics. Without `now`, a monotonic clock is used.
 */
export interface MetricsApi {
  /** With a `folder`, which ends in a separator, the store is shared with other processes. */
  createMetrics(
    log: Uint8Array,
    capacity: number,
    settings: string,
    now: number | undefined,
    folder: string | undefined,
    processId: number,
  ): MetricsConnection;
  openMetrics(log: Uint8Array, serial: number): MetricsConnection | undefined;
  /** Disables every category for good, in all threads. The store stops being the default. */
  closeMetrics(store: ResourceId): void;
  /** False if the process already has a default. */
  makeDefaultMetrics(store: ResourceId): boolean;
  /** Keeps `word` equal to the serial of the default store, or 0. */
  mirrorDefaultMetrics(word: Int32Array): ResourceId;
  /** Absorbs this thread's log, and empties it. */
  rewindMetricLog(store: ResourceId): void;

  /** `undefined` if the name is new and its level is full. */
  internMetricName(
    store: ResourceId,
    level: number,
    parent: number,
    text: string,
  ): readonly [id: number, isNew: boolean] | undefined;
  findMetricName(
    store: ResourceId,
    level: number,
    parent: number,
    text: string,
  ): number | undefined;
  /** `undefined` if it has been removed. */
  metricName(
    store: ResourceId,
    level: number,
    id: number,
  ): readonly [parent: number, text: string] | undefined;
  /** Without `labels`: all of the metric's. False if there was none. */
  removeMetricSeries(store: ResourceId, metric: number, labels: string | undefined): boolean;
  countMetricNames(store: ResourceId, level: number): number;
  isMetricCategoryEnabled(store: ResourceId, category: number): boolean;
  /** Without a category: all, and later ones too. */
  enableMetricCategory(store: ResourceId, category: number | undefined, isEnabled: boolean): void;
  /** Returns the metric's shape, which is the first one proposed. `bounds` holds doubles. */
  proposeMetricShape(
    store: ResourceId,
    metric: number,
    kind: number,
    bounds: Uint8Array,
  ): readonly [kind: number, bounds: Float64Array];
  setMetricAttribute(store: ResourceId, metric: number, attribute: number, text: string): void;
  metricAttribute(store: ResourceId, metric: number, attribute: number): string;

  bindMetric(
    store: ResourceId,
    metric: number,
    labels: string,
    role: number,
    previousKey: number,
    mostInMetric: number,
    isTimed: boolean,
  ): MetricBinding;
  addMetricPage(store: ResourceId, page: Uint8Array): void;
  /** `undefined` if the runtime forbids it, or the store has been closed. */
  sharedMetricPage(store: ResourceId, page: number): ArrayBuffer | undefined;
  /** The count, total, minimum and maximum. */
  loadCollector(store: ResourceId, key: number, resets: boolean): Float64Array;
  changeCollector(store: ResourceId, key: number, replaces: boolean, ...values: Aggregate): void;
  changeGauge(store: ResourceId, key: number, isLevel: boolean, value: number): void;
  /** A `Cluster::Reading`. */
  collectCluster(store: ResourceId): readonly [texts: string, numbers: Float64Array];
  /** What the removal of shared files has cost, in words. The store is mailed when there is some. */
  takeMetricLosses(store: ResourceId): string[];
  /** What `Repository::collect` appends for each category. */
  collectMetrics(
    store: ResourceId,
    categories: Int32Array,
    reading: number,
    now?: number,
  ): Float64Array;

  countOpenDescriptors(): number;
}
