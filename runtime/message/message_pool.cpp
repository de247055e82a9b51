#include "message/message_pool.hpp"

#include <array>
#include <mutex>
#include <utility>

#include <weft/atomic_list.hpp>
#include <weft/detail/spin_lock.hpp>

#include "base/cache_line.hpp"
#include "base/fork_lock.hpp"

namespace weft::detail {

namespace {

// Small, because one message that is stuck keeps its whole block.
constexpr std::uint32_t block_size = 2048;
constexpr std::uint32_t block_header_size = 32;
constexpr std::uint32_t block_room = block_size - block_header_size;

/// What a burst needs beyond this goes back to the heap.
constexpr std::size_t most_blocks_kept = 4096;

}  // namespace

class MessagePool;

struct MessageBlock {
    MessageBlock* next = nullptr;
    /// Null if the block is not to be kept.
    MessagePool* home = nullptr;
    /// The bytes that are in messages or that the sender may yet use.
    Atomic<std::uint32_t> outstanding;
    alignas(message_alignment) std::array<std::byte, block_room> room;

    void give_back(std::uint32_t bytes) noexcept;
};

static_assert(sizeof(MessageBlock) == block_size);

class MessagePool {
public:
    MessageSpace allocate(std::uint32_t size) {
        if (used_ + size > block_room) [[unlikely]] {
            open_block();
        }
        const MessageSpace space{.memory = &open_->room[used_], .offset = block_header_size + used_, .size = size};
        used_ += size;
        return space;
    }

    /// Any thread.
    void take_back(MessageBlock& block) noexcept { returned_.push(block); }

    MessagePool* next_unowned = nullptr;

private:
    void open_block() {
        if (free_.empty()) {
            free_.append(returned_.take_all());
        }
        MessageBlock* block = free_.pop();
        if (block == nullptr) {
            block = new MessageBlock;
            if (kept_ < most_blocks_kept) {
                block->home = this;
                ++kept_;
            }
        }
        block->outstanding.store(block_room, relaxed);  // published with its first message
        MessageBlock* const full = std::exchange(open_, block);
        if (const std::uint32_t unused = block_room - std::exchange(used_, 0); unused != 0) {
            full->give_back(unused);
        }
    }

    MessageBlock* open_ = nullptr;
    std::uint32_t used_ = block_room;
    std::size_t kept_ = 0;
    Batch<MessageBlock, &MessageBlock::next> free_;
    alignas(cache_line) AtomicList<MessageBlock, &MessageBlock::next> returned_;
};

namespace {

/// Those of threads that have ended.
MessagePool* unowned_pools = nullptr;

SpinLock& unowned_lock() noexcept {
    static constinit SpinLock lock;
    return lock;
}

MessagePool& adopt_pool() {
    hold_across_forks<unowned_lock>();
    const std::lock_guard guard(unowned_lock());
    return unowned_pools != nullptr ? *std::exchange(unowned_pools, unowned_pools->next_unowned) : *new MessagePool;
}

void disown_pool(MessagePool& pool) noexcept {
    const std::lock_guard guard(unowned_lock());
    pool.next_unowned = std::exchange(unowned_pools, &pool);
}

struct PoolOfThread {
    MessagePool* pool = nullptr;
    bool thread_is_ending = false;
};

[[gnu::tls_model("initial-exec")]] constinit thread_local PoolOfThread thread_pool;

[[gnu::noinline]] MessageSpace allocate_without_pool(std::uint32_t size) {
    MessagePool& pool = adopt_pool();
    if (thread_pool.thread_is_ending) {
        const OnExit only_borrowed([&pool] { disown_pool(pool); });
        return pool.allocate(size);
    }
    thread_pool.pool = &pool;
    thread_local const OnExit at_thread_exit([] {
        thread_pool.thread_is_ending = true;
        disown_pool(*std::exchange(thread_pool.pool, nullptr));
    });
    return pool.allocate(size);
}

}  // namespace

void MessageBlock::give_back(std::uint32_t bytes) noexcept {
    // Both ways: every receiver's use comes before the block's reuse.
    if (outstanding.fetch_sub(bytes, acq_rel) != bytes) {
        return;
    }
    if (home != nullptr) {
        home->take_back(*this);
    } else {
        delete this;
    }
}

// Not inlined, so that no caller keeps the thread-local's address across a switch.
[[gnu::noinline]] MessageSpace allocate_message(std::size_t size) {
    const auto rounded = static_cast<std::uint32_t>((size + message_alignment - 1) & ~(message_alignment - 1));
    return thread_pool.pool != nullptr ? thread_pool.pool->allocate(rounded) : allocate_without_pool(rounded);
}

void Recycler::flush() noexcept {
    if (block_ != nullptr && bytes_ != 0) {
        block_->give_back(std::exchange(bytes_, 0));
    }
}

}  // namespace weft::detail
