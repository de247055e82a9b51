#include <weft/pipe.hpp>

#include "io/adopt_pair.hpp"
#include "os/file.hpp"

namespace weft {

namespace {

class PipeEnd : public Stream {
public:
    explicit PipeEnd(detail::PollableId id) noexcept : Stream(id) {}
};

}  // namespace

Pipe Pipe::open() {
    auto [reader, writer] = detail::adopt_pair(detail::Pollable::Kind::pipe, "cannot open a pipe", os::open_pipe,
                                               [](detail::PollableId id) { return PipeEnd(id); });
    return {.reader = std::move(reader), .writer = std::move(writer)};
}

}  // namespace weft
