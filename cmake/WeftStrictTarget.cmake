# The warnings that weft holds its own code to. None reaches a user's targets.
function(weft_strict_target target)
    target_compile_options(${target} PRIVATE
        -Wall -Wextra -Wpedantic -Wconversion -Wsign-conversion -Wshadow -Wold-style-cast -Woverloaded-virtual
        -Wimplicit-fallthrough $<$<BOOL:${WEFT_WERROR}>:-Werror>)
    set_target_properties(${target} PROPERTIES CXX_EXTENSIONS OFF)
endfunction()
