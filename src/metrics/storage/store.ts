import { native, onMail } from '../../core/addon.js';
import { keelsonError } from '../../core/errors.js';
import type { MetricsConnection } from '../../core/native-api/metrics.js';
import type { ResourceId } from '../../core/native-api/threads.js';
import { sharedFolder, sharedStateLost } from '../../core/private-folders.js';
import type { Labels } from '../definitions/labels.js';
import type { Supervisor } from './supervisor.js';
import { allocateLog, UpdateLog } from './update-log.js';

/** What all of a manager's threads go by. */
export interface StoreSettings {
  readonly maxSeries: number;
  readonly maxSeriesPerMetric?: number | undefined;
  readonly labels?: Labels | undefined;
  readonly shared?: string | undefined;
  /** It only holds the names of other processes' metrics. */
  readonly isForeign?: boolean;
}

export const USUAL_MAX_SERIES = 100_000;
const PAGE_BYTES = 12_288;

let releaser: FinalizationRegistry<() => void> | undefined;

/** Returns how to release the store. Neither it nor the listener keeps the store from collection. */
function listenTo(id: ResourceId, store: WeakRef<Store> | undefined): () => void {
  const stopListening = store && onMail(id, () => store.deref()?.reportLosses());
  return () => {
    stopListening?.();
    native().release(id);
  };
}

/** This thread's hold on what a manager's threads share. It lasts while anything refers to it. */
export class Store {
  readonly id: ResourceId;
  readonly serial: number;
  readonly settings: StoreSettings;
  readonly isShared: boolean;
  readonly log: UpdateLog;
  readonly supervisor: Supervisor;
  readonly #pages: Float64Array[] = [];

  private constructor(
    [id, serial, settings]: MetricsConnection,
    memory: Uint8Array,
    supervisor: Supervisor,
  ) {
    this.id = id;
    this.serial = serial;
    this.settings = JSON.parse(settings);
    this.isShared = this.settings.shared !== undefined;
    this.log = new UpdateLog(id, memory);
    this.supervisor = supervisor;
    releaser ??= new FinalizationRegistry((release) => release());
    releaser.register(this, listenTo(id, this.isShared ? new WeakRef(this) : undefined));
  }

  static create(settings: StoreSettings, now: number | undefined, supervisor: Supervisor): Store {
    const { maxSeries, shared } = settings;
    const folder = shared === undefined ? undefined : sharedFolder('metrics', shared);
    const memory = allocateLog();
    const connection = native().createMetrics(
      memory,
      maxSeries,
      JSON.stringify(settings),
      now,
      folder,
      process.pid,
    );
    const store = new Store(connection, memory, supervisor);
    // Not before the manager exists, since `onError` may use it.
    if (store.isShared) process.nextTick(() => store.reportLosses());
    return store;
  }

  static open(serial: number, supervisor: Supervisor): Store | undefined {
    const memory = allocateLog();
    const connection = native().openMetrics(memory, serial);
    return connection && new Store(connection, memory, supervisor);
  }

  /** Tells `onError` what the removal of shared files has cost since the last call. */
  reportLosses(): void {
    for (const loss of native().takeMetricLosses(this.id))
      this.supervisor.report(sharedStateLost(loss));
  }

  /** Gives the addon more memory for this thread's cells. A shared store has its file instead. */
  addPage(): void {
    const memory = new SharedArrayBuffer(PAGE_BYTES);
    native().addMetricPage(this.id, new Uint8Array(memory));
    this.#pages.push(new Float64Array(memory));
  }

  page(number: number): Float64Array {
    this.#pages[number] ??= this.#mapPage(number);
    return this.#pages[number];
  }

  #mapPage(number: number): Float64Array {
    const memory = native().sharedMetricPage(this.id, number);
    if (memory) return new Float64Array(memory);
    throw keelsonError(
      'ERR_KEELSON_NO_MAPPING',
      'This runtime cannot map files, which shared metrics need',
    );
  }
}
