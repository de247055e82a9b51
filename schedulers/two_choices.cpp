// Balances by placement alone, which Policy::place does by default.

#include <weft/policies.hpp>

namespace weft::policies {

namespace {

class alignas(64) TwoChoices final : public Policy {
public:
    void push(Runnable& fiber, ReadyReason /*reason*/) noexcept override { fibers_.push_back(fiber); }
    Runnable* pop() noexcept override { return fibers_.pop_front(); }

private:
    ReadyList fibers_;
};

}  // namespace

PolicyFactory two_choices() {
    return make_policy<TwoChoices>();
}

}  // namespace weft::policies
