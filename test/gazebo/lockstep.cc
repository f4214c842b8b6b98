// A Gazebo system that holds the world still between requests, and reports what is true in it.
// Thrust, drag, buoyancy, motion and contacts are all left to Gazebo's own systems.
//
// Requests come over the socket whose descriptor is in LOCKSTEP_SOCKET, one to a line:
//   step COUNT FX FY TZ   run COUNT physics steps, with a push in the world's frame
//   insert SDF            queue a model, which Gazebo adds during later steps
//   watch TOPIC           keep the last command that reaches Gazebo on this topic
//   silence               stop repeating the clock between requests
// Each is answered with one line of six parts, with "|" between them:
//   time x y yaw surge sway yaw_rate z steps_in_contact models last_thrust_at
//   the model that the contact sensor named first
//   x y vx vy of each mover
//   the thrust commands last heard, in the order of their topics
//   likewise the servos' commands
//   the true angle of each servo's joint

#include <gz/msgs/actuators.pb.h>
#include <gz/msgs/boolean.pb.h>
#include <gz/msgs/clock.pb.h>
#include <gz/msgs/contacts.pb.h>
#include <gz/msgs/double.pb.h>
#include <gz/msgs/entity_factory.pb.h>
#include <poll.h>
#include <unistd.h>

#include <condition_variable>
#include <cstdio>
#include <cstdlib>
#include <gz/plugin/Register.hh>
#include <gz/sim/Link.hh>
#include <gz/sim/Model.hh>
#include <gz/sim/System.hh>
#include <gz/sim/components/ExternalWorldWrenchCmd.hh>
#include <gz/sim/components/JointPosition.hh>
#include <gz/sim/components/Model.hh>
#include <gz/sim/components/Name.hh>
#include <gz/transport/Node.hh>
#include <iomanip>
#include <map>
#include <mutex>
#include <sstream>

using namespace gz::sim;
using google::protobuf::Message;
using gz::math::Vector3d;

class Lockstep : public System, public ISystemPreUpdate, public ISystemUpdate {
 public:
  void PreUpdate(const UpdateInfo& info, EntityComponentManager& world) override {
    if (socket_ < 0) Begin(world);
    while (steps_left_ == 0) Exchange(info, world);
    --steps_left_;
    body_.AddWorldWrench(world, push_, {0, 0, torque_});
  }

  // After the thrusters have asked for their forces, and before Physics takes them.
  void Update(const UpdateInfo& info, EntityComponentManager& world) override {
    for (const auto link : thrusters_) {
      const auto* wrench = world.Component<components::ExternalWorldWrenchCmd>(link);
      if (!wrench) continue;
      const auto& force = wrench->Data().force();
      if (force.x() || force.y()) last_thrust_at_ = Seconds(info.simTime);
    }
  }

 private:
  static double Seconds(std::chrono::duration<double> time) { return time.count(); }

  void Begin(EntityComponentManager& world) {
    socket_ = std::stoi(std::getenv("LOCKSTEP_SOCKET"));
    requests_ = fdopen(socket_, "r");
    const auto named = [&](const std::string& name) {
      return Model(world.EntityByComponents(components::Model(), components::Name(name)));
    };
    body_ = Link(named("vehicle").LinkByName(world, "base_link"));
    body_.EnableVelocityChecks(world);
    for (const auto link : named("vehicle").Links(world)) {
      const auto name = *Link(link).Name(world);
      if (name.find("nozzle_") == 0 || name.find("propeller_") == 0) thrusters_.push_back(link);
    }
    for (const auto joint : named("vehicle").Joints(world)) {
      const auto name = world.Component<components::Name>(joint)->Data();
      if (name.find("swivel_") == 0 || name.find("rudder_") == 0) servos_.push_back(joint);
    }
    for (Model mover; (mover = named("mover_" + std::to_string(movers_.size()))).Valid(world);)
      movers_.emplace_back(mover.CanonicalLink(world)).EnableVelocityChecks(world);

    clock_ = node_.Advertise<gz::msgs::Clock>("/clock");
    marker_ = node_.Advertise<gz::msgs::Boolean>("/lockstep/marker");
    Listen("/lockstep/marker", [this](const Message&) { marker_heard_ = true; });
    Listen(std::getenv("LOCKSTEP_CONTACTS"), [this](const Message& message) {
      const auto& contact = static_cast<const gz::msgs::Contacts&>(message).contact(0);
      if (steps_in_contact_++) return;
      for (const auto& shape : {contact.collision1(), contact.collision2()}) {
        const auto model = shape.name().substr(0, shape.name().find("::"));
        if (model != "vehicle") touched_ = model;
      }
    });
  }

  void Listen(const std::string& topic, std::function<void(const Message&)> take) {
    std::function<void(const Message&)> locked = [this, take](const Message& message) {
      const std::lock_guard lock(mutex_);
      take(message);
      heard_.notify_all();
    };
    node_.Subscribe(topic, locked);
  }

  void Watch(const std::string& topic) {
    Listen(topic, [this, topic](const Message& message) {
      if (message.GetTypeName() == "gz.msgs.Double") {
        commands_[topic] = {static_cast<const gz::msgs::Double&>(message).data()};
      } else {
        const auto& duties = static_cast<const gz::msgs::Actuators&>(message).normalized();
        commands_[topic].assign(duties.begin(), duties.end());
      }
    });
  }

  void Report(const UpdateInfo& info, const EntityComponentManager& world) {
    // Messages within a process are delivered in order, so no contact is behind the marker.
    marker_.Publish(gz::msgs::Boolean());
    std::unique_lock lock(mutex_);
    heard_.wait(lock, [this] { return marker_heard_; });
    marker_heard_ = false;

    const auto pose = *body_.WorldPose(world);
    const auto velocity = pose.Rot().RotateVectorReverse(*body_.WorldLinearVelocity(world));
    std::ostringstream line;
    // The clock has already been moved on for the step that is about to run.
    line << std::setprecision(17) << Seconds(info.simTime - info.dt) << ' ' << pose.X() << ' '
         << pose.Y() << ' ' << pose.Yaw() << ' ' << velocity.X() << ' ' << velocity.Y() << ' '
         << body_.WorldAngularVelocity(world)->Z() << ' ' << pose.Z() << ' '
         << steps_in_contact_ << ' '
         << world.EntitiesByComponents(components::Model()).size() << ' ' << last_thrust_at_
         << '|' << touched_ << '|';
    for (const auto& mover : movers_) {
      const auto place = mover.WorldPose(world)->Pos(), speed = *mover.WorldLinearVelocity(world);
      line << place.X() << ' ' << place.Y() << ' ' << speed.X() << ' ' << speed.Y() << ' ';
    }
    for (const bool of_servos : {false, true}) {
      line << '|';
      for (const auto& [topic, values] : commands_)
        if ((topic.find("/servo_") != std::string::npos) == of_servos)
          for (const double value : values) line << value << ' ';
    }
    line << '|';
    for (const auto joint : servos_) {
      const auto* angle = world.Component<components::JointPosition>(joint);
      line << (angle && !angle->Data().empty() ? angle->Data()[0] : 0.0) << ' ';
    }
    dprintf(socket_, "%s\n", line.str().c_str());
  }

  // Meanwhile the clock repeats its time, as that of a paused world does.
  void AwaitRequest(const UpdateInfo& info) {
    const auto nanoseconds = std::chrono::nanoseconds(info.simTime).count();
    gz::msgs::Clock clock;
    clock.mutable_sim()->set_sec(nanoseconds / 1'000'000'000);
    clock.mutable_sim()->set_nsec(nanoseconds % 1'000'000'000);
    for (pollfd request{socket_, POLLIN, 0}; poll(&request, 1, 25) == 0;)
      if (!silent_) clock_.Publish(clock);
  }

  void Exchange(const UpdateInfo& info, const EntityComponentManager& world) {
    Report(info, world);
    AwaitRequest(info);
    if (getline(&line_, &capacity_, requests_) < 0) std::_Exit(0);  // the test has gone
    std::istringstream request(line_);
    std::string verb, rest;
    request >> verb >> std::ws;
    if (verb == "step") request >> steps_left_ >> push_.X() >> push_.Y() >> torque_;
    std::getline(request, rest);
    if (verb == "silence") silent_ = true;
    if (verb == "watch") Watch(rest);
    if (verb == "insert") {
      gz::msgs::EntityFactory model;
      model.set_sdf(rest);
      gz::msgs::Boolean reply;
      bool queued;
      node_.Request("/world/array_mcts/create", model, 60'000, reply, queued);
    }
  }

  gz::transport::Node node_;
  gz::transport::Node::Publisher clock_, marker_;
  Link body_;
  std::vector<Link> movers_;
  std::vector<Entity> thrusters_, servos_;
  Vector3d push_;
  double torque_ = 0, last_thrust_at_ = 0;
  int socket_ = -1, steps_left_ = 0;
  bool silent_ = false;
  FILE* requests_;
  char* line_ = nullptr;
  size_t capacity_ = 0;

  std::mutex mutex_;  // for the rest, which Gazebo Transport's threads write
  std::condition_variable heard_;
  bool marker_heard_ = false;
  int steps_in_contact_ = 0;
  std::string touched_;
  std::map<std::string, std::vector<double>> commands_;
};

GZ_ADD_PLUGIN(Lockstep, System, ISystemPreUpdate, ISystemUpdate)
