// Two threads add to one total: "with care", or in a way that can lose an update.
#include <pthread.h>

#include <cassert>
#include <cstring>

void increment(int& total, bool with_care);

namespace {

int total = 0;
bool with_care = false;

void* add(void* /*unused*/) {
  increment(total, with_care);
  return nullptr;
}

}  // namespace

int main(int argc, char** argv) {
  with_care = argc == 2 && std::strcmp(argv[1], "with care") == 0;
  pthread_t other{};
  pthread_create(&other, nullptr, add, nullptr);
  add(nullptr);
  pthread_join(other, nullptr);
  assert(total == 2);
}
