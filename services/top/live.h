// The live table of `heddle top`. The daemon sorts and lays out the rows, so this only shows them,
// and asks for no more than reach the bottom of the screen.
#pragma once

#include "sched/inspect/census.h"

// Until the user quits. `first` is the table to start with, which it takes over.
void hd_top_show_live(const char *path, hd_census_terms terms, hd_buffer first);
