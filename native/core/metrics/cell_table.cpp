#include "core/metrics/cell_table.h"

#include <algorithm>
#include <cmath>

#include "os/hash.h"

namespace keelson::metrics {
namespace {

// After the state. src/metrics/storage/series-writer.ts has the same places.
enum Place : uint8_t { kCount = 1, kTotal = 2, kLevel = 1, kStamp = 2 };
constexpr uint32_t kPrivateCells = 3;

}  // namespace

void Writer::addPage(std::span<Cell> page) {
  for (auto end = static_cast<uint32_t>(page.size()); end >= kPrivateCells; end -= kPrivateCells) {
    spare.push_back(
        {.state = &page[end - kPrivateCells], .page = pageCount, .index = end - kPrivateCells});
  }
  ++pageCount;
}

// With the shape, so that processes which disagree on it write different records.
std::string CellTable::keyOf(uint32_t metric) const {
  const auto& [category, name] = registry_.name(Level::kMetric, metric);
  const auto& [kind, bounds] = registry_.shape(metric);
  const std::string_view bytes(reinterpret_cast<const char*>(bounds.data()),
                               bounds.size() * sizeof(double));
  return registry_.name(Level::kCategory, category).second + '\t' + name + '\t' +
         std::to_string(static_cast<int>(kind)) + (registry_.isCounter(metric) ? "c" : "") +
         (bounds.empty() ? "" : std::to_string(os::hashOf(bytes)));
}

std::string CellTable::textOf(uint32_t collector) const {
  const auto& [metric, labels] = registry_.name(Level::kSeries, repository_.seriesOf(collector));
  return keyOf(metric) + '\t' + labels;
}

bool CellTable::isGauge(uint32_t collector) const {
  const uint32_t metric = registry_.name(Level::kSeries, repository_.seriesOf(collector)).first;
  return registry_.shape(metric).kind == Kind::kGauge;
}

bool CellTable::hasOverflowSeries(uint32_t metric) const {
  return overflowLabels_ &&
         (registry_.find(Level::kSeries, {metric, *overflowLabels_}) ||
          (cluster_ && cluster_->ownFile().hasInherited(keyOf(metric) + '\t' + *overflowLabels_)));
}

// Why the series cannot be added, if it is new. What a process has inherited counts too, or
// restarts would let a careless label grow the file without end.
std::optional<CellTable::Outcome> CellTable::admit(const Request& request) {
  if (request.mostInMetric == 0) {
    overflowLabels_ = request.labels;
    return std::nullopt;
  }
  if (registry_.find(Level::kSeries, {request.metric, request.labels})) return std::nullopt;
  size_t inMetric = registry_.countSeriesOf(request.metric);
  size_t inAll = registry_.size(Level::kSeries);
  if (cluster_) {
    const std::string key = keyOf(request.metric);
    if (cluster_->ownFile().hasInherited(key + '\t' + request.labels)) return std::nullopt;
    inMetric += cluster_->ownFile().countInherited(key);
    inAll += cluster_->ownFile().countInherited();
  }
  if (inMetric == request.mostInMetric && hasOverflowSeries(request.metric)) --inMetric;
  if (inMetric >= request.mostInMetric) return Outcome::kMetricIsFull;
  if (inAll >= registry_.capacity()) return Outcome::kTooManySeries;
  return std::nullopt;
}

CellTable::Binding CellTable::bind(Writer& writer, const Request& request) {
  const bool isClosed = registry_.isClosed();
  if (cluster_) {
    followRemovals();
    const auto known = registry_.find(Level::kSeries, {request.metric, request.labels});
    if (known && wasRemoved(*known)) removeHere(*known);
    recycleSpare(writer);
  } else if (writer.spare.empty() && !isClosed) {
    return {.outcome = Outcome::kNeedsPage};
  }
  std::optional<uint32_t> collector = repository_.findCollector(request.previousKey);
  if (!collector) {
    if (const std::optional<Outcome> refusal = admit(request)) return {.outcome = *refusal};
    const auto series = registry_.intern(Level::kSeries, {request.metric, request.labels}, true);
    if (!series) return {.outcome = Outcome::kTooManySeries};
    collector = repository_.collectorFor(series->number, request.role, writer.log);
    if (!collector) return {.outcome = Outcome::kTooManyCollectors};
  }
  if (isClosed) return {.outcome = Outcome::kClosed, .key = repository_.keyOf(*collector)};

  if (*collector >= entries_.size()) entries_.resize(size_t{*collector} + 1);
  Entry* entry = findEntry(*collector, &writer);
  if (entry == nullptr) entry = &addEntry(writer, *collector, request.role);
  leaveFormer(*entry);
  if (isGauge(*collector) && !request.isTimed) shareLevel(writer, *collector);
  const auto writers = std::ranges::count_if(
      entries_[*collector], [](const Entry& each) { return each.writer != nullptr; });
  // If it has just been removed, no later state is this one, and the thread binds again.
  return {.key = repository_.keyOf(*collector),
          .cells = entry->cells,
          .state = std::abs(entry->cells.state->load()),
          .isEnabled = registry_.isEnabled(repository_.categoryOf(*collector)),
          .isDirect = writers == 1 && !request.isTimed};
}

CellTable::Entry* CellTable::findEntry(uint32_t collector, const Writer* writer) {
  if (collector >= entries_.size()) return nullptr;
  const auto found = std::ranges::find(entries_[collector], writer, &Entry::writer);
  return found == entries_[collector].end() ? nullptr : &*found;
}

CellTable::Entry& CellTable::addEntry(Writer& writer, uint32_t collector, Role role) {
  if (isGauge(collector)) renewAllOf(collector);
  if (Entry* const abandoned = findEntry(collector, nullptr)) {
    abandoned->writer = &writer;
    return *abandoned;
  }
  const Cells cells = cluster_ ? takeRecord(collector) : writer.spare.back();
  if (!cluster_) {
    writer.spare.pop_back();
    cells.state[kCount] = cells.state[kTotal] = 0;
    beginUse(*cells.state);
  }
  return entries_[collector].emplace_back(Entry{.writer = &writer,
                                                .cells = cells,
                                                .isCounter = role == Role::kCounter,
                                                .drainedCount = cells.state[kCount],
                                                .drainedTotal = cells.state[kTotal]});
}

Cells CellTable::takeRecord(uint32_t collector) {
  const uint32_t metric = registry_.name(Level::kSeries, repository_.seriesOf(collector)).first;
  if (metric >= isDescribed_.size()) isDescribed_.resize(size_t{metric} + 1);
  if (!isDescribed_[metric]) {
    isDescribed_[metric] = true;
    shareDescription(metric);
  }
  Record::Contents contents{
      .kind = Record::Kind::kGauge, .text = textOf(collector), .values = {0, 0}};
  if (!isGauge(collector)) {
    const Aggregate empty;
    const size_t bounds = registry_.shape(metric).bounds.size();
    contents.kind = Record::Kind::kTotals;
    contents.values = {empty.count, empty.total, empty.min, empty.max};
    contents.values.resize(contents.values.size() + (bounds == 0 ? 0 : bounds + 1));
  }
  return cellsOf(cluster_->ownFile().take(contents));
}

Cells CellTable::cellsOf(SlotFile::Placed placed) const {
  Cell* const state = &placed.record.state();
  const auto* const first =
      reinterpret_cast<Cell*>(cluster_->ownFile().chunk(placed.chunk)->bytes().data());
  return {.state = state,
          .page = placed.chunk,
          .index = static_cast<uint32_t>(state - first),
          .placed = placed};
}

void CellTable::shareDescription(uint32_t metric) {
  if (!cluster_ || metric >= isDescribed_.size() || !isDescribed_[metric]) return;
  const std::string key = keyOf(metric);
  std::string attributes;
  for (const std::string& each : registry_.attributes(metric)) {
    attributes.append(attributes.empty() ? "[" : ",").append(each.empty() ? "null" : each);
  }
  isDescribed_[metric] = false;  // If there is no room for it, the next series tries again.
  cluster_->ownFile().describe(
      key, {.text = key + '\t' + attributes + ']', .values = registry_.shape(metric).bounds});
  isDescribed_[metric] = true;
}

// A gauge's threads bind again, since its aggregator decides whether they must note the time.
void CellTable::followAttributes(uint32_t metric) {
  if (cluster_ && registry_.shape(metric).kind == Kind::kGauge) {
    for (const uint32_t series : registry_.seriesOf(metric)) {
      for (const uint32_t collector : repository_.collectorsOf(series)) {
        if (collector < entries_.size()) renewAllOf(collector);
      }
    }
  }
  shareDescription(metric);
}

// The stamp orders the records of this process's threads, and for `latest` those of all processes.
void CellTable::shareLevel(const Writer& writer, uint32_t collector) {
  Entry* const entry = cluster_ ? findEntry(collector, &writer) : nullptr;
  const Aggregate& current = repository_.current(collector);
  if (entry == nullptr || current.count == 0) return;
  leaveFormer(*entry);
  lastStamp_ = std::max(shared::systemTime(), std::nextafter(lastStamp_, HUGE_VAL));
  entry->cells.state[kLevel] = current.total;
  entry->cells.state[kStamp] = lastStamp_;
}

void CellTable::recycleSpare(Writer& writer) {
  for (const Cells& cells : std::exchange(writer.spare, {})) {
    if (cells.placed) cluster_->ownFile().recycle(*cells.placed);
  }
}

void CellTable::unbind(Writer& writer) {
  for (uint32_t collector = 0; collector < entries_.size(); ++collector) {
    Entry* const entry = findEntry(collector, &writer);
    if (entry == nullptr) continue;
    leaveFormer(*entry);
    drain(collector, *entry);
    if (isGauge(collector)) renewAllOf(collector);
    entry->writer = nullptr;
    if (cluster_) continue;  // The record is the process's, and waits for the next thread.
    std::erase_if(entries_[collector], [](const Entry& each) { return each.writer == nullptr; });
  }
  if (cluster_) recycleSpare(writer);
}

void CellTable::renewAllOf(uint32_t collector) {
  for (const Entry& entry : entries_[collector]) renewState(*entry.cells.state);
}

void CellTable::renew(std::optional<uint32_t> category) {
  for (uint32_t collector = 0; collector < entries_.size(); ++collector) {
    if (!category || repository_.categoryOf(collector) == *category) renewAllOf(collector);
  }
}

void CellTable::close(bool isQuiet) {
  drain();
  renew(std::nullopt);
  for (uint32_t collector = 0; cluster_ && collector < entries_.size(); ++collector) {
    if (entries_[collector].empty() || !isGauge(collector)) continue;
    for (const Entry& entry : std::exchange(entries_[collector], {})) endUse(*entry.cells.state);
  }
  if (!isQuiet) return;
  entries_.clear();
  cluster_.reset();
}

void CellTable::drain(uint32_t collector, Entry& entry) {
  if (!entry.isCounter) return;
  const double count = entry.cells.state[kCount].load(std::memory_order_relaxed);
  const double total = entry.cells.state[kTotal].load(std::memory_order_relaxed);
  Aggregate news;
  if (count > entry.drainedCount) news.count = count - std::exchange(entry.drainedCount, count);
  if (total > entry.drainedTotal) news.total = total - std::exchange(entry.drainedTotal, total);
  repository_.current(collector).merge(news);
}

void CellTable::drain() {
  for (uint32_t collector = 0; collector < entries_.size(); ++collector) {
    for (Entry& entry : entries_[collector]) drain(collector, entry);
  }
}

void CellTable::removeHere(uint32_t series) {
  for (const uint32_t collector : repository_.collectorsOf(series)) {
    if (collector >= entries_.size()) continue;
    for (const Entry& entry : std::exchange(entries_[collector], {})) {
      endUse(*entry.cells.state);
      if (entry.writer != nullptr) {
        entry.writer->spare.push_back(entry.cells);
      } else if (entry.cells.placed) {
        cluster_->ownFile().recycle(*entry.cells.placed);
      }
    }
  }
  repository_.remove(series);
  registry_.removeSeries(series);
}

bool CellTable::remove(uint32_t metric, const std::optional<std::string>& labels) {
  bool isFound = false;
  if (cluster_) {
    const std::string key = keyOf(metric);
    const std::string anyShape = key.substr(0, key.rfind('\t') + 1);
    isFound = cluster_->remove([&](std::string_view text) {
      return text.starts_with(anyShape) &&
             (!labels || text.substr(text.rfind('\t') + 1) == *labels);
    });
  }
  std::vector<uint32_t> here;
  if (!labels) {
    here = registry_.seriesOf(metric);
  } else if (const auto series = registry_.find(Level::kSeries, {metric, *labels})) {
    here.push_back(*series);
  }
  for (const uint32_t series : here) removeHere(series);
  return isFound || !here.empty();
}

bool CellTable::wasRemoved(uint32_t series) const {
  return std::ranges::any_of(repository_.collectorsOf(series), [&](uint32_t collector) {
    return collector < entries_.size() &&
           std::ranges::any_of(
               entries_[collector],
               [](const Entry& entry) { return !isInUse(*entry.cells.state); });
  });
}

void CellTable::followRemovals() {
  if (!cluster_ || !cluster_->takeRemovals()) return;
  cluster_->ownFile().sweep();
  for (uint32_t collector = 0; collector < entries_.size(); ++collector) {
    const auto isRemoved = [](const Entry& entry) { return !isInUse(*entry.cells.state); };
    if (std::ranges::any_of(entries_[collector], isRemoved))
      removeHere(repository_.seriesOf(collector));
  }
}

// Renewed before the copy, so that each thread waits for the move at its next update.
void CellTable::tend() {
  if (!cluster_ || registry_.isClosed() || !cluster_->tend([&] { renew(std::nullopt); })) return;
  for (std::vector<Entry>& entries : entries_) {
    for (Entry& entry : entries) {
      if (!entry.cells.placed) continue;
      if (!entry.former) entry.former = entry.cells.placed->record;
      entry.cells = cellsOf(cluster_->ownFile().follow(*entry.cells.placed));
    }
  }
}

// For the entry's own thread, which is then in no update.
void CellTable::leaveFormer(Entry& entry) {
  const std::optional<Record> former = std::exchange(entry.former, std::nullopt);
  if (former && entry.cells.placed) entry.cells.placed->record.takeValuesOf(*former);
}

}  // namespace keelson::metrics
