// A stack deep enough for the compiler to recurse over any program within the stated limits.
#pragma once

// Calls `action` on a thread that has such a stack, and waits for it. Any thread may call this; on
// one that has the stack already, it is a plain call.
void hd_call_on_deep_stack(void (*action)(void *context), void *context);
