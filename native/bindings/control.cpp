#include "bindings/exports.h"
#include "core/control/channel.h"
#include "os/meeting.h"

namespace keelson::bindings {
namespace {

struct Server final : Resource {
  Server(const std::string& name, os::PipeAccess access, os::PipeClaim claim,
         std::function<void()> onArrival)
      : channel(name, access, claim, std::move(onArrival)) {}

  Channel channel;
};

struct Client final : Resource {
  std::unique_ptr<os::PipeClient> pipe;
};

std::string tokenOf(const Call& call, size_t index) {
  std::string token = call.text(index);
  if (!os::ReplyAddress::isToken(token)) call.refuse(index, "a reply token");
  return token;
}

// startChannel(name, allowsAdministrators, isSole)
Napi::Value startChannel(const Call& call) {
  const auto access = static_cast<os::PipeAccess>(call.flag(1));
  const auto claim = static_cast<os::PipeClaim>(call.flag(2));
  Instance& instance = call.instance();
  const uint64_t id = instance.newId();
  return call.toNumber(instance.hold(
      id, std::make_shared<Server>(call.path(0), access, claim, instance.notifier(id))));
}

Napi::Value takeMessage(const Call& call) {
  const std::optional<Channel::Delivery> delivery = call.resource<Server>(0)->channel.take();
  if (!delivery) return {};
  const Napi::Object result = Napi::Object::New(call.env());
  if (delivery->failure) result.Set("failure", call.instance().toJavaScript(*delivery->failure));
  result.Set("text", call.toBuffer(delivery->message.text));
  result.Set("isTooLong", delivery->message.isTooLong);
  result.Set("sender", call.toNumber(delivery->sender));
  result.Set("token", delivery->message.token);
  return result;
}

// (channel, sender, token, data)
void sendReply(const Call& call) {
  call.resource<Server>(0)->channel.reply({.sender = call.size(1), .token = tokenOf(call, 2)},
                                          call.text(3));
}

// (channel, word?, reason?, reply?)
void setStopCommand(const Call& call) {
  std::optional<Channel::StopCommand> command;
  if (call.has(1)) command = {.word = call.text(1), .reason = call.text(2), .reply = call.text(3)};
  call.resource<Server>(0)->channel.setStopCommand(std::move(command));
}

void catchUpChannel(const Call& call) { call.resource<Server>(0)->channel.catchUp(); }

Napi::Value longestMessage(const Call& call) {
  return call.toNumber(MessageParser::longestMessage());
}

Napi::Value connectPipe(const Call& call) {
  auto client = std::make_shared<Client>();
  client->pipe = os::PipeClient::create(call.path(0), call.has(1) ? tokenOf(call, 1) : "");
  return call.toNumber(call.instance().hold(std::move(client)));
}

Napi::Value trySend(const Call& call) {
  const std::string data = call.text(1);
  if (data.size() > os::kAtomicPipeWrite) call.refuse(1, "short enough for one write");
  return call.toBoolean(call.resource<Client>(0)->pipe->trySend(data));
}

Napi::Value mayContinueLine(const Call& call) {
  return call.toBoolean(call.resource<Client>(0)->pipe->mayContinueLine());
}

Napi::Value receiveReply(const Call& call) {
  return call.toBuffer(call.resource<Client>(0)->pipe->receive());
}

Napi::Value bypassOfPipe(const Call& call) {
  return Napi::String::New(call.env(), Channel::bypassOf(call.path(0)));
}

Napi::Value hasPipeServer(const Call& call) {
  return call.toBoolean(os::PipeClient::hasServer(call.path(0)));
}

// makePrivateFolder(path, variable)
void makePrivateFolder(const Call& call) { os::makePrivateFolder(call.path(0), call.text(1)); }

}  // namespace

void exportControl(Exports& exports) {
  exports.add<startChannel>("startChannel");
  exports.add<takeMessage>("takeMessage");
  exports.add<sendReply>("sendReply");
  exports.add<setStopCommand>("setStopCommand");
  exports.add<catchUpChannel>("catchUpChannel");
  exports.add<longestMessage>("longestMessage");
  exports.add<connectPipe>("connectPipe");
  exports.add<trySend>("trySend");
  exports.add<mayContinueLine>("mayContinueLine");
  exports.add<receiveReply>("receiveReply");
  exports.add<bypassOfPipe>("bypassOfPipe");
  exports.add<hasPipeServer>("hasPipeServer");
  exports.add<makePrivateFolder>("makePrivateFolder");
}

}  // namespace keelson::bindings
