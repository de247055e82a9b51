#include <mutex>

#include <weft/detail/channel_state.hpp>

namespace weft::detail {

void ChannelQueues::close() noexcept {
    Wakeups wakeups;
    const std::lock_guard guard(lock);
    closed = true;
    // A receiver waits only while the buffer is empty, so none misses a value.
    for (WaitList* waiters : {&receivers, &senders}) {
        while (WaitNode* const node = waiters->claim_one()) {
            static_cast<ChannelNode*>(node)->status = ChannelStatus::closed;
            wakeups.add(*node);
        }
    }
}

}  // namespace weft::detail
