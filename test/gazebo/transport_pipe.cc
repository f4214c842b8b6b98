// Gazebo Transport on standard input and output, for Python, whose bindings conda-forge lacks.
//
// Usage: transport_pipe [in|out TOPIC TYPE]...
// A line is "TOPIC JSON". Lines read are published on `in` topics. Messages heard on `out` topics
// are written, if they have the type named. It ends with its input.

#include <google/protobuf/util/json_util.h>
#include <gz/msgs/clock.pb.h>

#include <chrono>
#include <cstdlib>
#include <functional>
#include <gz/msgs/Factory.hh>
#include <gz/transport/Node.hh>
#include <iostream>
#include <map>
#include <mutex>
#include <string>

using google::protobuf::Message;
using namespace std::chrono_literals;

// The clock comes at every physics step, which is too often for Python on a small machine. One
// passes for each 10 ms that it shows, and one for each 20 ms of real time while it stands.
bool IsDue(const gz::msgs::Clock& clock) {
  static int64_t last = -1;
  static std::chrono::steady_clock::time_point passed_at;
  const auto now = std::chrono::steady_clock::now();
  const int64_t hundredths = clock.sim().sec() * 100 + clock.sim().nsec() / 10'000'000;
  if (hundredths == last && now < passed_at + 20ms) return false;
  last = hundredths;
  passed_at = now;
  return true;
}

void Write(const std::string& topic, const Message& message) {
  static std::mutex mutex;
  const std::lock_guard lock(mutex);
  if (message.GetTypeName() == "gz.msgs.Clock" &&
      !IsDue(static_cast<const gz::msgs::Clock&>(message)))
    return;
  std::string json;
  if (google::protobuf::util::MessageToJsonString(message, &json).ok())
    std::cout << topic + ' ' + json + '\n' << std::flush;
}

int main(int count, char** words) {
  std::cin.tie(nullptr);
  gz::transport::Node node;
  std::map<std::string, std::pair<std::string, gz::transport::Node::Publisher>> inputs;
  for (int at = 1; at + 2 < count; at += 3) {
    const std::string way = words[at], topic = words[at + 1], type = words[at + 2];
    if (way == "in") {
      inputs[topic] = {type, node.Advertise(topic, type)};
      continue;
    }
    std::function<void(const Message&)> hear = [=](const Message& message) {
      if (message.GetTypeName() == type) Write(topic, message);
    };
    node.Subscribe(topic, hear);
  }
  for (std::string topic, json; std::cin >> topic && std::getline(std::cin, json);) {
    auto& [type, publisher] = inputs.at(topic);
    const auto message = gz::msgs::Factory::New(type);
    if (!message || !google::protobuf::util::JsonStringToMessage(json, message.get()).ok()) {
      std::cerr << "not a " << type << ":" << json << std::endl;
      std::_Exit(1);
    }
    publisher.Publish(*message);
  }
  std::_Exit(0);
}
