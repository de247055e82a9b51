#pragma once

#include <array>
#include <cstdint>
#include <filesystem>

#include <weft/file.hpp>

#include "os/descriptor.hpp"

// Files and pipes here wait for a disk but never for a peer, and are not inherited across exec.

namespace weft::os {

/// The reading end comes first.
Result open_pipe(std::array<NativeHandle, 2>& ends) noexcept;

/// The count is the new handle. Would block for a FIFO that has no reader, or a file that is leased to another process.
Result open_file(const std::filesystem::path& path, OpenMode mode, std::filesystem::perms permissions) noexcept;

Result read(NativeHandle handle, MutableBuffer buffer) noexcept;
/// The same, but a FIFO that has yet to see a writer would block rather than end.
Result read_file(NativeHandle file, MutableBuffer buffer) noexcept;
/// Raises no SIGPIPE.
Result write(NativeHandle handle, const Pieces& pieces) noexcept;

Result read_at(NativeHandle file, MutableBuffer buffer, std::uint64_t offset) noexcept;
Result write_at(NativeHandle file, ConstBuffer data, std::uint64_t offset) noexcept;

Result sync(NativeHandle file) noexcept;
Result size_of(NativeHandle file) noexcept;

}  // namespace weft::os
