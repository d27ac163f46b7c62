// A list of types, and a loop over it.
#pragma once

namespace htmsim::workloads {

template <class... Types>
struct type_list {
  template <class More>
  using with = type_list<Types..., More>;

  // Takes a lambda of the form []<class Type>() { ... }.
  template <class Visitor>
  static void for_each(Visitor visit) {
    (visit.template operator()<Types>(), ...);
  }
};

}  // namespace htmsim::workloads
