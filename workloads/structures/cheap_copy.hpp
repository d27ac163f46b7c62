// How a search holds its key. The compiler reads a key behind a reference again after every atomic
// load, where it keeps a copy in a register.
#pragma once

#include <type_traits>

namespace htmsim {

template <class Key>
using cheap_copy =
    std::conditional_t<std::is_trivially_copy_constructible_v<Key> && sizeof(Key) <= 16, const Key,
                       const Key&>;

}  // namespace htmsim
