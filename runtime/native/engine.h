// The native engine, which runs the code that lang/native generates. It keeps no state of its own.
#pragma once

#include "runtime/machine.h"

extern const hd_engine hd_native_engine;
