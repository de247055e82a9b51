#pragma once

#include <cstddef>

#include <weft/buffer.hpp>
#include <weft/io_object.hpp>

namespace weft {

/// Bytes in order. One reader and one writer may work at once. Writing to a peer that has gone throws and raises no
/// signal.
class Stream : public IoObject {
public:
    /// Closed.
    Stream() noexcept = default;

    /// Waits for at least one byte. Returns 0 at the end of the stream, or for an empty buffer.
    std::size_t read(MutableBuffer buffer, Deadline deadline = {}) const;

    /// Waits until at least one byte can be written, and returns how many were.
    std::size_t write(ConstBuffer data, Deadline deadline = {}) const;

    /// If it throws, part of the data may have been written.
    void write_all(ConstBuffer data, Deadline deadline = {}) const;

protected:
    explicit Stream(detail::PollableId id) noexcept : IoObject(id) {}
};

}  // namespace weft
