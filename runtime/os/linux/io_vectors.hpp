#pragma once

#include <sys/uio.h>

#include <array>
#include <cstddef>
#include <utility>

#include "os/descriptor.hpp"

namespace weft::os {

/// The first pieces that are not empty, in the kernel's form.
class IoVectors {
public:
    explicit IoVectors(const Pieces& pieces) noexcept {
        std::size_t offset = pieces.offset;
        for (auto piece = pieces.buffers.begin(); piece != pieces.buffers.end() && size_ < vectors_.size(); ++piece) {
            if (const auto bytes = piece->subspan(std::exchange(offset, 0)); !bytes.empty()) {
                vectors_[size_++] = {.iov_base = const_cast<std::byte*>(bytes.data()),  // a write only reads it
                                     .iov_len = bytes.size()};
            }
        }
    }

    iovec* data() noexcept { return vectors_.data(); }
    std::size_t size() const noexcept { return size_; }

private:
    /// Fewer than IOV_MAX, which would fill the smallest stack that a fiber can have.
    std::array<iovec, 128> vectors_;
    std::size_t size_ = 0;
};

}  // namespace weft::os
