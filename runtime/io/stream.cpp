#include <weft/stream.hpp>

#include "io/pollable.hpp"
#include "os/file.hpp"

namespace weft {

using detail::Pollable;

namespace {

/// Leaves `pieces` empty, or starting with a byte that has yet to be written.
void advance(os::Pieces& pieces, std::size_t written) noexcept {
    pieces.offset += written;
    while (!pieces.buffers.empty() && pieces.offset >= pieces.buffers.front().size()) {
        pieces.offset -= pieces.buffers.front().size();
        pieces.buffers = pieces.buffers.subspan(1);
    }
}

std::size_t write_some(Pollable& stream, os::Pieces& left, Deadline deadline) {
    advance(left, 0);
    if (left.buffers.empty()) {
        return 0;
    }
    const std::size_t written = stream.retry(os::Direction::write, "write", deadline, [&](NativeHandle handle) {
        return stream.kind() == Pollable::Kind::pipe ? os::write(handle, left) : os::send(handle, left);
    });
    advance(left, written);
    return written;
}

}  // namespace

void IoObject::close() const noexcept {
    if (const auto pollable = Pollable::find(id_)) {
        pollable->close();
    }
}

bool IoObject::is_open() const noexcept {
    return static_cast<bool>(Pollable::find(id_));
}

NativeHandle IoObject::native_handle() const {
    return static_cast<NativeHandle>(
        Pollable::get(id_)->call("native_handle", [](NativeHandle handle) { return os::Result(handle); }));
}

std::size_t Stream::read(MutableBuffer buffer, Deadline deadline) const {
    const auto pollable = Pollable::get(id());
    if (buffer.empty()) {
        return 0;
    }
    if (pollable->kind() == Pollable::Kind::pipe) {
        return pollable->retry(os::Direction::read, "read", deadline,
                               [&](NativeHandle handle) { return os::read(handle, buffer); });
    }
    return pollable->transfer(os::Direction::read, buffer, deadline);
}

std::size_t Stream::write(ConstBuffer data, Deadline deadline) const {
    const auto pollable = Pollable::get(id());
    if (pollable->kind() == Pollable::Kind::pipe) {
        os::Pieces whole{.buffers = std::span(&data, 1)};
        return write_some(*pollable, whole, deadline);
    }
    const std::span bytes(const_cast<std::byte*>(data.data()), data.size());  // a write only reads it
    return data.empty() ? 0 : pollable->transfer(os::Direction::write, bytes, deadline);
}

void Stream::write_all(ConstBuffer data, Deadline deadline) const {
    std::span<const std::byte> left = data;
    do {
        left = left.subspan(write(left, deadline));
    } while (!left.empty());
}

std::size_t Stream::write(std::span<const ConstBuffer> pieces, Deadline deadline) const {
    os::Pieces left{.buffers = pieces};
    return write_some(*Pollable::get(id()), left, deadline);
}

void Stream::write_all(std::span<const ConstBuffer> pieces, Deadline deadline) const {
    const auto pollable = Pollable::get(id());
    for (os::Pieces left{.buffers = pieces}; !left.buffers.empty();) {
        write_some(*pollable, left, deadline);
    }
}

}  // namespace weft
