#pragma once

#include <memory>
#include <string>

#include <weft/context.hpp>
#include <weft/event.hpp>

#include "support/support.hpp"

namespace test {

/// Keeps a context inside a message until it is opened or destroyed.
class Gate {
public:
    explicit Gate(const weft::ContextRef& context) {
        context.post([state = state_] {
            state->entered.set();
            state->opened.wait();
        });
        state_->entered.wait();
    }

    ~Gate() { open(); }
    Gate(const Gate&) = delete;
    Gate& operator=(const Gate&) = delete;

    void open() const { state_->opened.set(); }

private:
    struct State {
        weft::Event entered;
        weft::Event opened;
    };

    std::shared_ptr<State> state_ = std::make_shared<State>();
};

/// Returns once everything posted so far has run.
inline void flush(const weft::ContextRef& context) {
    weft::Event reached;
    context.post([&] { reached.set(); });
    reached.wait();
}

template <class Action>
bool is_refused(Action action) {
    return fails_with(std::errc::broken_pipe, action);
}

/// Logs its own destruction, and whether that was inside its context.
struct Tracked {
    Tracked(std::string& shared_log, char own_name) : log(shared_log), name(own_name) {}
    ~Tracked() { log += home.is_current() ? name : '!'; }
    Tracked(const Tracked&) = delete;
    Tracked& operator=(const Tracked&) = delete;

    std::string& log;
    char name;
    weft::ContextRef home = *weft::this_context();  // NOLINT(*-unchecked-optional-access): it is made inside one
};

}  // namespace test
