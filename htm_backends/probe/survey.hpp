// The measurements, in order. They learn only from how transactions end and how long they take.
#pragma once

#include "findings.hpp"
#include "transactions.hpp"

namespace htmsim::probe {

void add_topology(const topology& processors, findings& found);

// The backend must be available.
void survey(const transactions& run, const topology& processors, findings& found);

}  // namespace htmsim::probe
