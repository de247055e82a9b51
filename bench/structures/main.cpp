#include "harness/command_line.hpp"
#include "structures/structures.hpp"

unsigned bench::structure_threads = 0;

namespace {

double run_here(bench::Workload workload, const bench::Sizes& sizes, unsigned threads) {
    bench::structure_threads = threads;
    return workload(sizes);
}

}  // namespace

int main(int argc, char** argv) {
    const bench::Program program{
        .description = "weft's structures, and the usual designs under a lock",
        .workloads = {{"post-across", bench::run_post_across},
                      {"post-across-locked", bench::run_post_across_locked},
                      {"post-within", bench::run_post_within},
                      {"post-within-locked", bench::run_post_within_locked},
                      {"resolve-same", bench::run_resolve_same},
                      {"resolve-same-locked", bench::run_resolve_same_locked},
                      {"resolve-apart", bench::run_resolve_apart},
                      {"resolve-apart-locked", bench::run_resolve_apart_locked},
                      {"ordered-fibers", bench::run_ordered_fibers},
                      {"ordered-threads", bench::run_ordered_threads},
                      {"ordered-locked", bench::run_ordered_locked}},
        .run = run_here,
        .default_threads = 2,
    };
    return bench::run_command_line(program, argc, argv);
}
