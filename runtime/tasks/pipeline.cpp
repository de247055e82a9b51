#include <weft/detail/pipeline_stage.hpp>

#include <stdexcept>

#include "assembly.hpp"
#include "core/runtime_core.hpp"

namespace weft::detail {

std::optional<std::size_t> checked_workers(std::optional<std::size_t> workers) {
    if (workers == 0U) {
        throw std::invalid_argument("weft: a pipeline stage's workers must be at least 1, or left unset");
    }
    return workers;
}

std::size_t schedulers_at_hand() {
    return runtime_of(this_thread()).schedulers().size();
}

}  // namespace weft::detail
