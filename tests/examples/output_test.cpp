#include <doctest/doctest.h>

#include <ostream>

#include "support/process.hpp"

TEST_CASE("the thread pool example prints the same before and after its move to weft" * doctest::test_suite("once")) {
    const test::Outcome before = test::Process({WEFT_EXAMPLES_DIR "/thread_pool_before"}).finish();
    const test::Outcome after = test::Process({WEFT_EXAMPLES_DIR "/thread_pool_after"}).finish();
    CHECK(before.exit_code == 0);
    CHECK(after.exit_code == 0);
    CHECK(before.output == "order 13 is out of stock\ntotal 15111\n");
    CHECK(after.output == before.output);
}

TEST_CASE("the README's program adds up") {
    CHECK(test::Process({WEFT_EXAMPLES_DIR "/hello"}).finish().output == "50005000\n");
}
