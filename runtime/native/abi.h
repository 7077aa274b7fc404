// The contract between generated code, the stubs and the runtime. The assembler reads this file
// too, so it holds only numbers; abi.c asserts that they match the structures.
//
// Registers, while generated code runs:
//
//     rsp                                  on the innermost fibre
//     r15  r14  r13                        the heap's top, the machine, the fuel
//     rdi rsi rdx rcx r8 r9 r10 rbx rbp    arguments, in this order
//     r12                                  the closure that is being called
//     rax                                  the result
//
// rax, r11 and xmm15 are scratch. A call preserves no register but the first four.
#pragma once

// A function with more takes the rest in a tuple, so that no argument is ever on the stack.
#define HD_MAX_ARGUMENTS 9

// The room below a fibre's limit. It holds a return address, the registers that a function with no
// frame saves for a slow path, and that path's return address.
#define HD_MAX_SAVED_REGISTERS 13
#define HD_RED_ZONE 120

// Frozen frames are cut into pieces of about this many words, once there are twice as many.
#define HD_PIECE_WORDS 12

// hd_stub_order looks into no larger record, since it spends no fuel.
#define HD_ORDER_MOST_FIELDS 8

#define HD_ABI_UNIT 0x03
#define HD_ABI_UNEQUAL 0x07 // from hd_stub_order
#define HD_ABI_SUSPEND 0x13
#define HD_ABI_CODE 7 // from a closure, which is a tagged pointer, to its code

#define HD_ABI_MACHINE_TOP 0
#define HD_ABI_MACHINE_LIMIT 8
#define HD_ABI_MACHINE_YOUNG_BYTES 32
#define HD_ABI_MACHINE_NURSERY_BYTES 48
#define HD_ABI_MACHINE_FUEL 56
#define HD_ABI_MACHINE_FIBRE 88
#define HD_ABI_MACHINE_EVIDENCE 96
#define HD_ABI_MACHINE_STACK_LIMIT 104
#define HD_ABI_MACHINE_CALL 112
#define HD_ABI_MACHINE_SPARE 120
#define HD_ABI_MACHINE_LAST_STAMP 136

#define HD_ABI_FIBRE_SP 0
#define HD_ABI_FIBRE_LIMIT 8
#define HD_ABI_FIBRE_BASE 16
#define HD_ABI_FIBRE_PARENT 24
#define HD_ABI_FIBRE_EVIDENCE 32
#define HD_ABI_FIBRE_SUBJECT 40
#define HD_ABI_FIBRE_KIND 48 // and the count of parameters, in the same word
#define HD_ABI_FIBRE_TARGET 56
#define HD_ABI_FIBRE_OWN_EVIDENCE 64
#define HD_ABI_FIBRE_PARAMETERS 72
#define HD_ABI_KIND_HANDLER 1
#define HD_ABI_KIND_UNDER 2

#define HD_ABI_EVIDENCE_STAMP 0
#define HD_ABI_EVIDENCE_OUTER_STAMP 8
#define HD_ABI_EVIDENCE_LAYOUT 16
#define HD_ABI_EVIDENCE_COUNT 24
#define HD_ABI_EVIDENCE_CAPACITY 28
#define HD_ABI_EVIDENCE_ENTRIES 32

#define HD_ABI_LAYOUT_IS_SHALLOW 0
#define HD_ABI_LAYOUT_PARAMETER_COUNT 4
#define HD_ABI_LAYOUT_EVIDENCE_COUNT 8
#define HD_ABI_LAYOUT_CLAUSE_COUNT 12
#define HD_ABI_LAYOUT_OFFSETS 16

#define HD_ABI_KIND_SHIFT 3 // these four are of objects
#define HD_ABI_KIND_FLAT_VARIANT 2
#define HD_ABI_KIND_FLOAT 8
#define HD_ABI_KIND_STRING 11

// Fields of objects.
#define HD_ABI_HANDLER_LAYOUT 0
#define HD_ABI_HANDLER_RETURN 1
#define HD_ABI_HANDLER_CLAUSES 2
#define HD_ABI_FROZEN_KIND 1 // with the count of parameters. These three are of the first fibre
#define HD_ABI_FROZEN_SUBJECT 2
#define HD_ABI_FROZEN_FRAMES 3
#define HD_ABI_LONE_RESUMPTION_HEADER 0x428
#define HD_ABI_FRAMES_HEADER 0x60

#define HD_ABI_CALL_CLOSURE 72
#define HD_ABI_CALL_HOOKS 80
#define HD_ABI_CALL_BYTES 88

#define HD_ABI_HOOK_RUN 0
#define HD_ABI_HOOK_AFTER_PRIMITIVE 8
#define HD_ABI_HOOK_FINISH 16
#define HD_ABI_HOOK_UNDER 24
#define HD_ABI_HOOK_RESUME 32
#define HD_ABI_HOOK_THAW 40
#define HD_ABI_HOOK_GROW 48
#define HD_ABI_HOOK_HANDLE 56
#define HD_ABI_HOOK_CAPTURE 64
#define HD_ABI_HOOK_ABORT 72
#define HD_ABI_HOOK_DROP 80
