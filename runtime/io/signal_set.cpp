#include <weft/signal_set.hpp>

#include <weft/io_object.hpp>

#include "io/pollable.hpp"
#include "os/signals.hpp"

namespace weft {

using detail::Pollable;

class SignalSet::State : IoObject {
public:
    explicit State(std::span<const int> signals)
        : IoObject(Pollable::adopt(os::open_signal_bell(), Pollable::Kind::other, "cannot wait for signals")),
          trap_(signals, native_handle()) {}

    int wait(Deadline deadline) {
        return static_cast<int>(Pollable::get(id())->retry(os::Direction::read, "signal", deadline,
                                                           [this](NativeHandle) { return trap_.take(); }));
    }

private:
    os::SignalTrap trap_;
};

SignalSet::SignalSet(std::initializer_list<int> signals) : state_(std::make_unique<State>(signals)) {}

SignalSet::~SignalSet() = default;

int SignalSet::wait(Deadline deadline) const {
    return state_->wait(deadline);
}

}  // namespace weft
