#pragma once

#include <cstddef>
#include <cstdint>

#include <weft/detail/message.hpp>

// Each sending thread carves its messages, one after another, out of blocks of its own. Receivers count the bytes that
// they are done with, and the last hands the block back through the sender's lock-free list. So a stream of messages
// is laid out in order, and costs one atomic operation for each block. A thread's pool outlives it, for the next
// thread.

namespace weft::detail {

struct MessageBlock;

struct MessageSpace {
    void* memory;
    std::uint32_t offset;
    std::uint32_t size;

    /// For the message that has been constructed in it.
    void label(Message& message) const noexcept {
        message.offset = offset;
        message.size = size;
    }
};

/// Throws std::bad_alloc.
MessageSpace allocate_message(std::size_t size);

/// Gives messages back to their senders, by the time it is destroyed.
class Recycler {
public:
    Recycler() noexcept = default;
    ~Recycler() { flush(); }
    Recycler(const Recycler&) = delete;
    Recycler& operator=(const Recycler&) = delete;

    void recycle(Message& message) noexcept {
        recycle({.memory = &message, .offset = message.offset, .size = message.size});
    }

    void recycle(const MessageSpace& space) noexcept {
        auto* const block = reinterpret_cast<MessageBlock*>(static_cast<std::byte*>(space.memory) - space.offset);
        if (block != block_) {
            flush();
            block_ = block;
        }
        bytes_ += space.size;
    }

private:
    void flush() noexcept;

    MessageBlock* block_ = nullptr;
    std::uint32_t bytes_ = 0;
};

}  // namespace weft::detail
