// A library of the user's, with a race for the fuzzer to find.
void increment(int& total, bool with_care) {
  if (with_care) {
    __atomic_fetch_add(&total, STEP, ORDER);
  } else {
    const int seen = __atomic_load_n(&total, ORDER);
    __atomic_store_n(&total, seen + STEP, ORDER);
  }
}
