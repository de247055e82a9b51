#pragma once

#include <cstddef>
#include <initializer_list>
#include <span>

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

    /// The same for pieces that follow one another, without copying them together. There may be any number, and empty
    /// ones.
    std::size_t write(std::span<const ConstBuffer> pieces, Deadline deadline = {}) const;
    void write_all(std::span<const ConstBuffer> pieces, Deadline deadline = {}) const;

    std::size_t write(std::initializer_list<ConstBuffer> pieces, Deadline deadline = {}) const {
        return write(std::span(pieces), deadline);
    }

    void write_all(std::initializer_list<ConstBuffer> pieces, Deadline deadline = {}) const {
        write_all(std::span(pieces), deadline);
    }

protected:
    explicit Stream(detail::PollableId id) noexcept : IoObject(id) {}
};

}  // namespace weft
