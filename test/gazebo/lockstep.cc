// Steps Gazebo Classic on request, over the socket whose descriptor is in LOCKSTEP_SOCKET.
//
// Classic cannot load the world's Harmonic plugins, so this reads their settings and applies the
// thrust, drag and movers' velocities that they describe.
// Motion and contacts are Gazebo's own.
//
// Each request is one line, and is answered with
//   "time x y yaw surge sway yaw_rate steps_in_contact models", then "x y vx vy" of each mover
//   step COUNT FX FY TZ DUTY...   run COUNT physics steps with a push in the world's frame
//   insert SDF                    queue a model, which Gazebo adds during later steps

#include <unistd.h>

#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <gazebo/gazebo.hh>
#include <gazebo/physics/physics.hh>
#include <sstream>
#include <string>
#include <vector>

using ignition::math::Pose3d;
using ignition::math::Vector3d;

class Lockstep : public gazebo::SystemPlugin {
 public:
  void Load(int, char**) override {
    const int socket = std::stoi(std::getenv("LOCKSTEP_SOCKET"));
    requests_ = fdopen(socket, "r");
    replies_ = fdopen(dup(socket), "w");
    update_ = gazebo::event::Events::ConnectWorldUpdateBegin([this](const auto&) { Update(); });
  }

 private:
  struct Nozzle {
    Pose3d pose;  // on the body
    size_t number;
    double force, period, cycle_start = 0, in_cycle = 0;
  };

  void Update() {
    if (!body_) ReadWorld();
    if (world_->Physics()->GetContactManager()->GetContactCount() > 0) ++steps_in_contact_;
    while (steps_left_ == 0) Exchange();
    --steps_left_;
    ApplyThrust();
    ApplyDrag();
    for (const auto& [mover, velocity] : movers_) mover->SetWorldTwist(velocity, {0, 0, 0});
    body_->AddForce(push_);
    body_->AddTorque({0, 0, torque_});
  }

  void ReadWorld() {
    world_ = gazebo::physics::get_world();
    world_->Physics()->SetRealTimeUpdateRate(0);
    world_->Physics()->GetContactManager()->SetNeverDropContacts(true);
    for (const auto& mover : world_->Models()) {
      if (!mover->GetSDF()->HasElement("plugin")) continue;
      const auto plugin = mover->GetSDF()->GetElement("plugin");
      if (plugin->Get<std::string>("name") != "gz::sim::systems::VelocityControl") continue;
      std::istringstream words(plugin->Get<std::string>("initial_linear"));
      words >> movers_.emplace_back(mover, Vector3d()).second;
    }
    const auto model = world_->ModelByName("vehicle");
    body_ = model->GetLink("base_link");
    for (auto plugin = model->GetSDF()->GetElement("plugin"); plugin;
         plugin = plugin->GetNextElement("plugin")) {
      const auto name = plugin->Get<std::string>("name");
      const auto number = [&](const char* key) { return plugin->Get<double>(key, 0).first; };
      if (name == "gz::sim::systems::SpacecraftThrusterModel") {
        const auto link = model->GetLink(plugin->Get<std::string>("link_name"));
        nozzles_.push_back({link->InitialRelativePose(), size_t(number("actuator_number")),
                            number("max_thrust"), 1 / number("duty_cycle_frequency")});
      } else if (name == "gz::sim::systems::Hydrodynamics") {
        linear_ = {number("xU"), number("yV"), number("nR")};
        quadratic_ = {number("xUabsU"), number("yVabsV"), number("nRabsR")};
      }
    }
  }

  // Surge, sway and yaw rate.
  Vector3d Rates() const {
    const auto velocity = body_->RelativeLinearVel();
    return {velocity.X(), velocity.Y(), body_->RelativeAngularVel().Z()};
  }

  void Exchange() {
    const auto pose = body_->WorldPose();
    const auto rates = Rates();
    // The clock has already been moved on for the step that is about to run.
    const double time = world_->SimTime().Double() - world_->Physics()->GetMaxStepSize();
    std::fprintf(replies_, "%.9f %.9f %.9f %.9f %.9f %.9f %.9f %d %u", time, pose.Pos().X(),
                 pose.Pos().Y(), pose.Rot().Yaw(), rates[0], rates[1], rates[2], steps_in_contact_,
                 world_->ModelCount());
    for (const auto& [mover, _] : movers_) {
      const auto place = mover->WorldPose().Pos(), velocity = mover->WorldLinearVel();
      std::fprintf(replies_, " %.9f %.9f %.9f %.9f", place.X(), place.Y(), velocity.X(),
                   velocity.Y());
    }
    std::fputc('\n', replies_);
    std::fflush(replies_);

    if (getline(&line_, &capacity_, requests_) < 0) std::_Exit(0);  // the test has gone
    std::istringstream request(line_);
    std::string verb;
    request >> verb >> std::ws;
    if (verb == "insert") {
      std::string model;
      std::getline(request, model);
      world_->InsertModelString(model);
      return;
    }
    request >> steps_left_ >> push_.X() >> push_.Y() >> torque_;
    duties_.clear();
    for (double duty; request >> duty;) duties_.push_back(duty);
  }

  // Pulses with Harmonic's timing: a cycle restarts on the step after it has run its length.
  void ApplyThrust() {
    const double now = world_->SimTime().Double();
    for (auto& nozzle : nozzles_) {
      if (nozzle.in_cycle >= nozzle.period) nozzle.cycle_start = now;
      nozzle.in_cycle = now - nozzle.cycle_start;
      const double duty = duties_.at(nozzle.number);
      if (duty > 0 && nozzle.in_cycle <= duty * nozzle.period)
        body_->AddLinkForce(nozzle.pose.Rot() * Vector3d(0, 0, nozzle.force), nozzle.pose.Pos());
    }
  }

  void ApplyDrag() {
    const auto rates = Rates();
    const auto drag = (linear_ + quadratic_ * rates.Abs()) * rates;
    body_->AddRelativeForce({drag[0], drag[1], 0});
    body_->AddRelativeTorque({0, 0, drag[2]});
  }

  gazebo::event::ConnectionPtr update_;
  gazebo::physics::WorldPtr world_;
  gazebo::physics::LinkPtr body_;
  std::vector<Nozzle> nozzles_;
  std::vector<std::pair<gazebo::physics::ModelPtr, Vector3d>> movers_;
  std::vector<double> duties_;
  Vector3d linear_, quadratic_, push_;
  double torque_ = 0;
  int steps_left_ = 0, steps_in_contact_ = 0;
  FILE *requests_, *replies_;
  char* line_ = nullptr;
  size_t capacity_ = 0;
};

GZ_REGISTER_SYSTEM_PLUGIN(Lockstep)
