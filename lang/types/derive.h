// `Schema.derive`: from the final type of one use of that name to its schema (runtime/schema.h).
// For the checker's thread.
#pragma once

#include "lang/types/context.h"

bool hd_is_derive(const hd_use *use);

// Fills in the schema of the slot's name, or reports why its type has none.
void hd_derive_schema(hd_checker *checker, const hd_slot *slot);
