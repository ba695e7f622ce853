#include "os/filesystem.h"

#include <limits>

#include "bindings/exports.h"
#include "bindings/files/patterns.h"
#include "bindings/glue/fields.h"
#include "bindings/glue/tasks.h"
#include "core/files/atomic_write.h"
#include "core/files/copy.h"
#include "core/files/move.h"
#include "core/files/remove.h"
#include "core/files/staging.h"
#include "core/paths.h"
#include "os/metadata.h"
#include "os/process.h"
#include "os/status.h"

namespace keelson::bindings {
namespace {

Napi::Value status(const Call& call) {
  const os::Status found = call.isNumber(0) ? os::status(call.descriptor(0))
                                            : os::status(call.path(0), os::Links::kFollow);
  const Napi::Object result = Napi::Object::New(call.env());
  result.Set("type", call.toNumber(found.type));
  result.Set("size", call.toNumber(found.size));
  result.Set("modifiedMs", found.modifiedMs);
  result.Set("id", std::to_string(found.id.device) + ':' + std::to_string(found.id.index));
  return result;
}

Napi::Value fileSize(const Call& call) {
  return call.toNumber(call.isNumber(0) ? os::status(call.descriptor(0)).size
                                        : os::status(call.path(0), os::Links::kFollow).size);
}

Napi::Value findType(const Call& call) {
  const auto found = os::findStatus(call.path(0), static_cast<os::Links>(call.flag(1)));
  return found ? call.toNumber(found->type) : Napi::Value();
}

Napi::Value leadsAnywhere(const Call& call) {
  return call.toBoolean(os::leadsAnywhere(call.path(0)));
}

Napi::Value availableSpace(const Call& call) {
  return call.toNumber(call.isNumber(0) ? os::availableSpace(call.descriptor(0))
                                        : os::availableSpace(call.path(0)));
}

Napi::Value fileSizeLimit(const Call& call) {
  const std::optional<uint64_t> limit = os::fileSizeLimit();
  return limit ? call.toNumber(*limit) : call.toNumber(std::numeric_limits<double>::infinity());
}

Napi::Value readLink(const Call& call) { return call.toBuffer(os::readLink(call.path(0))); }

Napi::Value absolutePath(const Call& call) { return call.toBuffer(os::absolutePath(call.path(0))); }

Napi::Value anchoredPath(const Call& call) { return call.toBuffer(anchored(call.path(0))); }

Napi::Value workingDirectory(const Call& call) { return call.toBuffer(os::workingDirectory()); }

void setWorkingDirectory(const Call& call) { os::setWorkingDirectory(call.path(0)); }

void createDirectory(const Call& call) { os::createDirectory(call.path(0), call.flag(1)); }

// isPrivate(path, fd?)
Napi::Value isPrivate(const Call& call) {
  return call.toBoolean(os::isPrivate({call.path(0), call.has(1) ? call.descriptor(1) : -1}));
}

Napi::Value randomName(const Call& call) {
  return Napi::String::New(call.env(), keelson::randomName());
}

Napi::Value toJavaScript(const Call& call, const Losses& losses) {
  if (losses.count == 0) return call.env().Undefined();
  const Napi::Object result = Napi::Object::New(call.env());
  result.Set("count", call.toNumber(losses.count));
  result.Set("example", losses.example);
  return result;
}

Napi::Value toJavaScript(const Call& call, const std::vector<std::string>& paths) {
  const Napi::Array result = Napi::Array::New(call.env());
  for (const std::string& path : paths) result.Set(result.Length(), path);
  return result;
}

Napi::Value toJavaScript(const Call& call, const MoveOutcome& outcome) {
  if (outcome.changed.empty() && !outcome.failure && outcome.losses.count == 0) return {};
  const Napi::Object result = Napi::Object::New(call.env());
  result.Set("changed", toJavaScript(call, outcome.changed));
  result.Set("unremoved", toJavaScript(call, outcome.unremoved));
  result.Set("losses", toJavaScript(call, outcome.losses));
  if (outcome.failure) result.Set("failure", call.instance().toJavaScript(*outcome.failure));
  return result;
}

// `runOrStart` for work that has an outcome.
template <typename Operation>
Napi::Value runForOutcome(const Call& call, const Operation& operation) {
  const auto outcome = std::make_shared<std::invoke_result_t<Operation, const Cancellation&>>();
  return runOrStart(
      call, [outcome, operation](const Cancellation& stop) { *outcome = operation(stop); },
      [outcome](const Call& finish) { return toJavaScript(finish, *outcome); });
}

// move(inBackground, from, to, overwrite)
Napi::Value move(const Call& call) {
  const auto overwrite = static_cast<os::Overwrite>(call.flag(3));
  return runForOutcome(call, [from = call.path(1), to = call.path(2), overwrite](const auto& stop) {
    return keelson::move(from, to, overwrite, stop);
  });
}

struct HeldProgress final : Resource {
  std::shared_ptr<CopyProgress> progress = std::make_shared<CopyProgress>();
};

Napi::Value createCopyProgress(const Call& call) {
  return call.toNumber(call.instance().hold(std::make_shared<HeldProgress>()));
}

Napi::Value readCopyProgress(const Call& call) {
  const CopyProgress& progress = *call.borrow<HeldProgress>(0).progress;
  return toObject(call, {{"files", call.toNumber(progress.files.load())},
                         {"bytes", call.toNumber(progress.bytes.load())}});
}

// copy(inBackground, from, to, isRecursive, overwrite, flushes, progress, filter?, chosen?)
Napi::Value copy(const Call& call) {
  auto options = std::make_shared<CopyOptions>(
      CopyOptions{.isRecursive = call.flag(3),
                  .overwrite = static_cast<os::Overwrite>(call.flag(4)),
                  .flushes = call.flag(5)});
  if (call.has(7)) options->patterns = call.resource<HeldFilter>(7)->filter;
  if (call.has(8)) {
    const std::vector<std::string> paths = call.paths(8);
    options->chosen.emplace(paths.begin(), paths.end());
  }
  return runForOutcome(call,
                       [from = call.path(1), to = call.path(2), options,
                        progress = call.resource<HeldProgress>(6)->progress](const auto& stop) {
                         return keelson::copy(from, to, *options, *progress, stop);
                       });
}

// remove(inBackground, path, isRecursive, isForced)
Napi::Value remove(const Call& call) {
  const RemoveOptions options{.isRecursive = call.flag(2), .isForced = call.flag(3)};
  return runOrStart(call, [path = call.path(1), options](const auto& stop) {
    keelson::remove(path, options, stop);
  });
}

// writeFileAtomic(inBackground, path, data, isPrivate, mode?)
Napi::Value writeFileAtomic(const Call& call) {
  NewPermissions permissions{.isPrivate = call.flag(3)};
  if (call.has(4)) permissions.mode = static_cast<uint32_t>(call.integer(4, 0, 07777));
  const auto copy = call.flag(0) ? std::make_shared<const std::string>(call.text(2)) : nullptr;
  const std::span<const std::byte> data = copy ? std::as_bytes(std::span(*copy)) : call.bytes(2);
  return runForOutcome(call, [path = call.path(1), copy, data, permissions](const auto& stop) {
    return keelson::writeFileAtomic(path, data, permissions, stop);
  });
}

}  // namespace

void exportFilesystem(Exports& exports) {
  exports.add<status>("status");
  exports.add<fileSize>("fileSize");
  exports.add<findType>("findType");
  exports.add<leadsAnywhere>("leadsAnywhere");
  exports.add<availableSpace>("availableSpace");
  exports.add<fileSizeLimit>("fileSizeLimit");
  exports.add<readLink>("readLink");
  exports.add<absolutePath>("absolutePath");
  exports.add<anchoredPath>("anchoredPath");
  exports.add<workingDirectory>("workingDirectory");
  exports.add<setWorkingDirectory>("setWorkingDirectory");
  exports.add<createDirectory>("createDirectory");
  exports.add<isPrivate>("isPrivate");
  exports.add<randomName>("randomName");
  exports.add<createCopyProgress>("createCopyProgress");
  exports.add<readCopyProgress>("readCopyProgress");
  exports.add<copy>("copy");
  exports.add<move>("move");
  exports.add<remove>("remove");
  exports.add<writeFileAtomic>("writeFileAtomic");
}

}  // namespace keelson::bindings
