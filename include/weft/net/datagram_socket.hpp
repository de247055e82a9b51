#pragma once

#include <cstddef>

#include <weft/buffer.hpp>
#include <weft/io_object.hpp>

namespace weft::net {

/// What a receive put in its buffer.
struct Datagram {
    /// 0 is an empty datagram, not an end.
    std::size_t size = 0;
    /// It was longer than the buffer, and the rest is gone.
    bool truncated = false;
};

/// Messages that arrive whole or not at all. Any number of senders and receivers may work at once.
class DatagramSocket : public IoObject {
public:
    /// Closed.
    DatagramSocket() noexcept = default;

    /// Waits for room, and sends one datagram to the connected peer. One that is too long throws
    /// std::errc::message_size.
    void send(ConstBuffer data, Deadline deadline = {}) const;

    /// Waits for one datagram.
    Datagram receive(MutableBuffer buffer, Deadline deadline = {}) const;

    /// The system may round or cap these.
    void set_receive_buffer_size(std::size_t bytes) const;
    void set_send_buffer_size(std::size_t bytes) const;

protected:
    explicit DatagramSocket(detail::PollableId id) noexcept : IoObject(id) {}
};

}  // namespace weft::net
