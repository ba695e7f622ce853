// The addon's functions, in a file for each area, as native/bindings has them.
import type { ControlApi } from './control.js';
import type { FilesApi } from './files.js';
import type { LogApi } from './log.js';
import type { MappingsApi } from './mappings.js';
import type { MetricsApi } from './metrics.js';
import type { NamedApi } from './named.js';
import type { ProcessApi } from './process.js';
import type { SearchApi } from './search.js';
import type { ServiceApi } from './service.js';
import type { StreamApi } from './stream.js';
import type { StopApi, ThreadsApi } from './threads.js';

export interface NativeApi
  extends ControlApi,
    FilesApi,
    LogApi,
    MappingsApi,
    MetricsApi,
    NamedApi,
    ProcessApi,
    SearchApi,
    ServiceApi,
    StopApi,
    StreamApi,
    ThreadsApi {}
