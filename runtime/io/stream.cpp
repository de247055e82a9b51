#include <weft/stream.hpp>

#include "io/pollable.hpp"

namespace weft {

using detail::Pollable;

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
    return buffer.empty() ? 0 : pollable->transfer(os::Direction::read, buffer, deadline);
}

std::size_t Stream::write(ConstBuffer data, Deadline deadline) const {
    const auto pollable = Pollable::get(id());
    const std::span bytes(const_cast<std::byte*>(data.data()), data.size());  // a write only reads it
    return data.empty() ? 0 : pollable->transfer(os::Direction::write, bytes, deadline);
}

void Stream::write_all(ConstBuffer data, Deadline deadline) const {
    std::span<const std::byte> left = data;
    do {
        left = left.subspan(write(left, deadline));
    } while (!left.empty());
}

}  // namespace weft
