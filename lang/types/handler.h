// The types of handlers. See lang/types/checker.h for who owns what.
#pragma once

#include "lang/types/context.h"

void hd_check_handle(hd_checker *checker, hd_expression *handle, hd_type *expected,
                     const hd_reason *reason);
